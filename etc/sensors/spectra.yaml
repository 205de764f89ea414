# Spectra files hold the oxygen A band of any spectrometer, and name it inside.
name: spectra
chain: spectrometer
inputs:
  - kind: spectra
    reader: l2proc_spectra
    names: [{pattern: '(?s).+\.(spectra\.(nc|NC)|SPECTRA\.NC)'}]
