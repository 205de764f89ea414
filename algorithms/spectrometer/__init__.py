"""SACURA on the spectra of a nadir spectrometer."""
