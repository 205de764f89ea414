"""TROPOMI and GOME files of thick cloud, laid out as HARP and QDOAS read them. Angles follow from an orbit."""

import netCDF4
import numpy as np
from pyorbital.astronomy import get_alt_az
from pyorbital.orbital import get_observer_look

from helpers.spectra import a_band

FILL = 9.96921e36
DAY = np.datetime64("2020-02-18", "ms")
RADIANCE = "S5P_OFFL_L1B_RA_BD6_20200218T213000_20200218T231130_12170_01_010000_20200219T010203.nc"
IRRADIANCE = "S5P_OFFL_L1B_IR_UVN_20200218T040000_20200218T054130_12160_01_010000_20200218T080910.nc"
GOME = "ER2_RPRO_GOM_L1B____20200218T213000_20200218T231000_73866_02_051000_20201108T192200.nc"
EARTH, SUN = "BAND6_RADIANCE/STANDARD_MODE", "BAND6_IRRADIANCE/STANDARD_MODE"


def put(file, path, values, dtype="f4", units=None, compression=None):
    values = np.asarray(values)
    for size in values.shape:
        if f"n{size}" not in file.dimensions:
            file.createDimension(f"n{size}", size)
    chunks = (1, 1, *values.shape[2:]) if compression and values.ndim == 4 else None
    fill = FILL if dtype.startswith("f") else netCDF4.default_fillvals[dtype]
    dimensions = [f"n{size}" for size in values.shape]
    variable = file.createVariable(path, dtype, dimensions, compression, 1, chunksizes=chunks, fill_value=fill)
    variable[...] = np.ma.masked_invalid(values)
    if units:
        variable.units = units


def swath(seconds, east):
    """Of a satellite that flies north along 150 W: pixels `east` degrees of it, at seconds of the day."""
    seconds, east = np.broadcast_arrays(seconds, east)
    time = DAY + np.rint(1000 * seconds).astype("m8[ms]")
    latitude, longitude = 0.06 * (seconds - 77_400) % 10, east - 150
    view_azimuth, elevation = get_observer_look(
        0 * east - 150, latitude, 0 * east + 820, time, longitude, latitude, 0 * east
    )
    sun_elevation, sun_azimuth = np.degrees(get_alt_az(time, longitude, latitude))
    return {
        "time": time,
        "latitude": latitude,
        "longitude": longitude,
        "latitude_bounds": latitude[..., None] + [-0.02, -0.02, 0.02, 0.02],
        "longitude_bounds": longitude[..., None] + [-0.02, 0.02, 0.02, -0.02],
        "solar_zenith_angle": 90 - sun_elevation,
        "solar_azimuth_angle": sun_azimuth,
        "viewing_zenith_angle": 90 - elevation,
        "viewing_azimuth_angle": view_azimuth,
    }


def sunlight(wavelength):
    return 8e-6 * (1 + 0.02 * (wavelength - 760).clip(-30))


def radiance(geometry, wavelength, slit, top):
    """Over `sunlight`. Wavelengths broadcast to (..., sample); those far from the band are left dark."""
    wavelength = np.broadcast_to(wavelength, (*top.shape, wavelength.shape[-1]))
    azimuth = abs((geometry["solar_azimuth_angle"] - geometry["viewing_azimuth_angle"] + 180) % 360 - 180)
    angles = [angle.ravel() for angle in (geometry["solar_zenith_angle"], geometry["viewing_zenith_angle"], azimuth)]
    reflectance = a_band(wavelength.reshape(top.size, -1), slit, top.ravel(), angles).reshape(wavelength.shape)
    sun = sunlight(wavelength) * np.cos(np.radians(geometry["solar_zenith_angle"]))[..., None]
    return reflectance * sun / np.pi * (wavelength > 750)


def tropomi(folder, scanlines=3, rows=6, top=None, repeats=1):
    """Writes both files. Returns the truth by (scanline, row); the radiance file holds it `repeats` times."""
    folder.mkdir(parents=True, exist_ok=True)
    seconds = 77_400 + 0.84 * np.arange(scanlines * repeats)
    geometry = swath(seconds[:scanlines, None], np.linspace(-9, 10, rows))
    top = np.broadcast_to(
        top or 1500 + 700 * np.arange(scanlines)[:, None] + np.linspace(0, 2500, rows), (scanlines, rows)
    )
    wavelength = 724.7 + 0.125 * np.arange(497) + np.linspace(-1, 1.1, rows)[:, None] ** 2  # with its smile
    gain = np.linspace(0.7, 1.3, rows)[:, None]  # of each row, in both files
    spectra = radiance(geometry, wavelength, 0.35, top) * gain
    spectra *= np.random.default_rng(0).normal(1, 5e-4, spectra.shape)

    def repeated(values, dtype="f4"):
        return np.concatenate([values.astype(dtype)] * repeats)[None]

    with netCDF4.Dataset(folder / RADIANCE, "w") as file:
        file.setncatts({"orbit": np.int32(12170), "time_reference": "2020-02-18T00:00:00Z"})
        put(file, f"{EARTH}/OBSERVATIONS/time", [(DAY - np.datetime64("2010-01-01")) // np.timedelta64(1, "s")], "i4")
        put(file, f"{EARTH}/OBSERVATIONS/delta_time", [np.rint(1000 * seconds)], "i4")
        put(file, f"{EARTH}/OBSERVATIONS/radiance", repeated(spectra), "f4", "mol.m-2.nm-1.sr-1.s-1", "zlib")
        for name in ("radiance_noise", "radiance_error"):
            put(file, f"{EARTH}/OBSERVATIONS/{name}", repeated(0 * spectra + 30, "i1"), "i1", compression="zlib")
        put(file, f"{EARTH}/OBSERVATIONS/spectral_channel_quality", repeated(0 * spectra, "u1"), "u1", None, "zlib")
        put(file, f"{EARTH}/OBSERVATIONS/ground_pixel_quality", repeated(0 * top), "u1")
        put(file, f"{EARTH}/INSTRUMENT/nominal_wavelength", [wavelength], units="1e-09 m")
        for name in geometry.keys() - {"time"}:
            put(file, f"{EARTH}/GEODATA/{name}", repeated(geometry[name]), units="degree")
        for name, values in {"latitude": geometry["latitude"][:, 0], "longitude": -150, "altitude": 820e3}.items():
            put(file, f"{EARTH}/GEODATA/satellite_{name}", repeated(np.broadcast_to(values, scanlines)))
    with netCDF4.Dataset(folder / IRRADIANCE, "w") as file:
        file.orbit = np.int32(12160)
        file.createGroup(f"{SUN}/GEODATA")
        put(file, f"{SUN}/OBSERVATIONS/time", [0], "i4")
        put(file, f"{SUN}/OBSERVATIONS/delta_time", [[0]], "i4")
        put(file, f"{SUN}/INSTRUMENT/calibrated_wavelength", [wavelength + 0.03], units="nm")
        put(file, f"{SUN}/OBSERVATIONS/irradiance", [[gain * sunlight(wavelength + 0.03)]], units="mol.m-2.nm-1.s-1")
        for name in ("irradiance_noise", "irradiance_error"):
            put(file, f"{SUN}/OBSERVATIONS/{name}", [[0 * wavelength + 30]], "i1")
    return geometry | {"top": top}


def gome(folder, mode="MODE_NADIR", looking=False):
    """Two scans. Returns the truth by (scan, pixel). With `looking`, view angles are those of the line of sight."""
    folder.mkdir(parents=True, exist_ok=True)
    seconds = 77_400 + 1.5 * np.arange(8).reshape(2, 4)
    geometry = swath(seconds, np.array([2.9, 0.001, -2.9, 0.001]))
    top = 1500 + 500.0 * np.arange(8).reshape(2, 4)
    channels = np.array([240, 311, 405, 578.0])[:, None] + 0.21 * np.arange(1024)
    grids = channels + np.array([0, 0.3, 0.6])[:, None, None]  # by temperature
    index = np.array([[0, 2, 2, 1], [1, 0, 2, 0]])
    spectra = radiance(geometry, grids[index, 3], 0.33, top)
    stored = {name: values for name, values in geometry.items() if name != "time"}
    if looking:
        stored["viewing_zenith_angle"] = 180 - stored["viewing_zenith_angle"]
        stored["viewing_azimuth_angle"] = (stored["viewing_azimuth_angle"] + 180) % 360
    with netCDF4.Dataset(folder / GOME, "w") as file:
        file.time_reference = "2020-02-18T00:00:00Z"
        put(file, "CALIBRATION/wavelength", grids, units="nm")
        put(file, "IRRADIANCE/irradiance", sunlight(grids[1]), units="photons/cm2.nm.s")
        put(file, "IRRADIANCE/spectral_index", [0, 0, 0, 1], "i2")
        for band, part in {f"{mode}/BAND_4": np.s_[None, :, :3], f"{mode}_BACKSCAN/BAND_4": np.s_[None, :, 3:]}.items():
            put(file, f"{band}/start_pixel", [12], "i2")
            put(file, f"{band}/OBSERVATIONS/radiance", spectra[part][..., 12:], units="photons/cm2.nm.s.sr")
            put(file, f"{band}/OBSERVATIONS/delta_time", seconds[part], "f8")
            put(file, f"{band}/OBSERVATIONS/spectral_index", index[part], "i2")
            put(file, f"{band}/CLOUDDATA/cloud_fraction", np.ones((2, 4))[part])
            for name, values in stored.items():
                values = values[..., None] + [-9, 0, 9] if name.endswith("angle") else values
                put(
                    file,
                    f"{band}/GEODATA/{name}",
                    values[part][..., [0, 1, 3, 2]] if "bounds" in name else values[part],
                )
    return geometry | {"top": top}
