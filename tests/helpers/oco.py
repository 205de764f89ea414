"""OCO files whose spectra are the shipped mean spectrum: right in form, and of no particular sky."""

import h5py
import numpy as np
from scipy.ndimage import gaussian_filter1d

from l2proc.algorithms.oco.bands import BANDS
from l2proc.luts.screen import spectral_basis

GRIDS = {"o2": (0.7576, 1.47e-5), "weak_co2": (1.5905, 3.08e-5), "strong_co2": (2.043, 3.95e-5)}  # um: first and step


def write(folder, frames=3, met=True, number=2, compression=None):
    folder.mkdir(parents=True, exist_ok=True)
    rng, shape, tenths = np.random.default_rng(0), (frames, 8), 3 * np.arange(frames)[:, None]
    ids = 2024062012000000 + tenths // 600 * 10_000 + tenths % 600 * 10 + np.arange(1, 9)
    path = folder / f"oco{number}_L1bScND_53025a_240620_B11205r_240720120511.h5"
    speed = np.linspace(-3500, 3500, frames)[:, None] * np.ones(8)
    geometry = {
        "latitude": np.linspace(-60, 60, frames)[:, None],
        "longitude": 20 + 0.01 * np.arange(8),
        "solar_zenith": 40,
        "solar_azimuth": 180,
        "zenith": 0.3,
        "azimuth": 90,
        "altitude": 300,
        "land_fraction": 100,
        "qual_flag": 0,
        "relative_velocity": speed,
    }
    with h5py.File(path, "w") as file:
        file["SoundingGeometry/sounding_id"] = ids
        for name, values in geometry.items():
            file[f"SoundingGeometry/sounding_{name}"] = np.broadcast_to(values, shape).astype("f4")
        file["InstrumentHeader/dispersion_coef_samp"] = [[[*GRIDS[band], 0, 0, 0, 0]] * 8 for band in BANDS]
        file["InstrumentHeader/snr_coef"] = np.full((3, 8, 1016, 2), 0.008, "f4")
        file["InstrumentHeader/bad_sample_list"] = np.zeros((3, 8, 1016), "i1")
        for band in BANDS:
            basis, grid = spectral_basis(band), GRIDS[band][0] + GRIDS[band][1] * np.arange(1, 1017)
            spectra = np.interp(
                grid * (1 + speed[:, :1] / 2.998e8), basis.wavelength, basis.sun * basis.mean * 0.03
            ).astype("f4")
            radiance = spectra[:, None] * (1 + 0.002 * rng.standard_normal((*shape, 1016), "f4"))
            file.create_dataset(f"SoundingMeasurements/radiance_{band}", data=radiance, compression=compression)
    if not met:
        return [path]
    with h5py.File(path.with_name(path.name.replace("L1bSc", "L2Met")), "w") as file:
        file["SoundingGeometry/sounding_id"] = ids
        file["Meteorology/surface_pressure_met"] = 97_000 + 10.0 * np.arange(8) + np.zeros(shape)
        file["Meteorology/vector_pressure_levels_met"] = np.broadcast_to(np.linspace(10, 97_000, 20), (*shape, 20))
        file["Meteorology/temperature_profile_met"] = np.broadcast_to(np.linspace(215, 290, 20), (*shape, 20))
    return [path, path.with_name(path.name.replace("L1bSc", "L2Met"))]


def add_line_shapes(path, widening=0.0):
    """The nominal line shapes; with them, the spectra are smoothed by a Gaussian of `widening` samples."""
    offsets, responses = [], []
    with h5py.File(path, "r+") as file:
        for band in BANDS:
            basis, (first, sample) = spectral_basis(band), GRIDS[band]
            wavelength = first + sample * np.arange(1, 1017)
            step = wavelength**2 * (1 / basis.wavelength[0] - 1 / basis.wavelength[1])
            response = basis.line_shape
            if widening:
                response = gaussian_filter1d(response, widening * sample / step.mean())
                radiance = file[f"SoundingMeasurements/radiance_{band}"]
                radiance[:] = gaussian_filter1d(radiance[:], widening)
            offsets.append(np.outer(step, np.arange(response.size) - response.size // 2))
            responses.append(np.tile(response, (1016, 1)))
        for name, table in (("delta_lambda", offsets), ("relative_response", responses)):
            file[f"InstrumentHeader/ils_{name}"] = np.repeat(np.array(table, "f4")[:, None], 8, 1)


def add_spike_flags(path, compression=None):
    with h5py.File(path, "r+") as file:
        for band in BANDS:
            shape = file[f"SoundingMeasurements/radiance_{band}"].shape
            residual = np.random.default_rng(1).integers(-2, 3, shape, "i1")
            file.create_dataset(f"SpikeEOF/spike_eof_weighted_residual_{band}", data=residual, compression=compression)
