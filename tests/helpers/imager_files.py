"""Small VIIRS, ABI and AHI files of the demonstration granule's clouds, with just what satpy's readers ask for."""

import bz2
from datetime import datetime, timedelta

import h5py
import netCDF4
import numpy as np
import xarray as xr
from satpy.readers import ahi_hsd

from helpers import modis

START = datetime(2020, 3, 20, 21, 0)
VIIRS_BANDS = {"M05": "1", "M10": "6", "M11": "7", "M15": "31"}
ANGLES = ("solar_zenith", "solar_azimuth", "sensor_zenith", "sensor_azimuth")
DELETED = np.s_[15:17, :8]  # by the bow-tie
C1, C2 = 1.191042e8, 14387.77  # of Planck's law, for um


def viirs_scene(scans=2):
    """By VIIRS's names: reflectance factors, brightness temperature, positions and angles."""
    image = modis.demo()
    arrays = vars(image.geolocation) | {name: image.bands[band] for name, band in VIIRS_BANDS.items()}
    return {name: values.take(range(16 * scans), 0, mode="wrap") for name, values in arrays.items()}


def _counts(values, step, factor=1):
    counts = np.rint(values / step).astype("u2")
    counts[DELETED] = 65533
    return counts.repeat(factor, 0).repeat(factor, 1)


def write_viirs_l1b(folder, start=START, platform="JPSS-1", scans=2, scene=None):
    """By product. Reflectance holds the cosine of sun zenith. A `scene` may give the I bands too."""
    folder.mkdir(exist_ok=True)
    scene = scene or viirs_scene(scans)
    sun = np.cos(np.radians(scene["solar_zenith_angle"]))
    packing = {"valid_min": 0, "valid_max": 65527, "scale_factor": np.float32(2e-5), "add_offset": np.float32(0)}
    table = np.where(np.arange(65536) > 65527, -999.9, 0.01 * np.arange(65536)).astype("f4")
    geometry = {name: scene[name] for name in ("latitude", "longitude")} | {a: scene[f"{a}_angle"] for a in ANGLES}
    solar = [band for band in scene if "M01" <= band <= "M11"]
    thermal = [band for band in scene if "M12" <= band <= "M16"]
    fine = {band: _counts(scene[band] * sun.repeat(2, 0).repeat(2, 1), 2e-5) for band in scene if band[0] == "I"}
    contents = {
        "02MOD": {band: (_counts(scene[band] * sun, 2e-5), packing) for band in solar}
        | {band: (_counts(scene[band], 0.01), packing) for band in thermal}
        | {f"{band}_brightness_temperature_lut": (table, {"valid_min": 100.0, "valid_max": 400.0}) for band in thermal},
        "02IMG": {
            band: (counts, packing) for band, counts in ({"I01": _counts(scene["M05"] * sun, 2e-5, 2)} | fine).items()
        },
        "03MOD": {name: (values, {"units": "degrees"}) for name, values in geometry.items()},
    }
    about = {"platform": platform, "instrument": "VIIRS", "orbit_number": 1, "DayNightFlag": "Day"}
    about |= dict.fromkeys(("startDirection", "endDirection"), "Ascending")
    about |= {"time_coverage_start": f"{start:%FT%T}.000Z"}
    about |= {"time_coverage_end": f"{start + timedelta(seconds=4):%FT%T}.000Z"}
    paths = {product: folder / f"VJ1{product}.A{START:%Y%j.%H%M}.021.2020081000000.nc" for product in contents}
    for product, variables in contents.items():
        with netCDF4.Dataset(paths[product], "w") as file:
            file.setncatts(about)
            rows, columns = next(iter(variables.values()))[0].shape
            sizes = {
                "number_of_scans": scans,
                "number_of_lines": rows,
                "number_of_pixels": columns,
            }
            sizes["number_of_LUT_values"] = 65536
            for name, size in sizes.items():
                file.createDimension(name, size)
            group = file.createGroup("geolocation_data" if product == "03MOD" else "observation_data")
            for name, (values, attributes) in variables.items():
                dimensions = ("number_of_lines", "number_of_pixels") if values.ndim == 2 else ("number_of_LUT_values",)
                chunks = (min(rows, 32), columns) if values.ndim == 2 else None
                stored = group.createVariable(name, values.dtype, dimensions, zlib=True, complevel=1, chunksizes=chunks)
                stored.set_auto_maskandscale(False)
                stored.setncatts(attributes)
                stored[:] = values
    return paths


def write_viirs_sdr(folder, packages, granules=1):
    """A file for each of `packages`, such as "GMTCO-SVM15". Each of the aggregated granules has its own scale."""
    scene = viirs_scene()
    scales = np.arange(1, granules + 1)
    row_scale = scales.repeat(32 // granules)[:, None]
    geometry = {name.title(): scene[name] for name in ("latitude", "longitude")}
    geometry |= {
        f"{a.replace('sensor', 'satellite').title().replace('_', '')}Angle": scene[f"{a}_angle"] for a in ANGLES
    }
    products = {"GMTCO": ("VIIRS-MOD-GEO-TC", geometry)}
    for band in VIIRS_BANDS:
        name, step = ("BrightnessTemperature", 0.005) if band == "M15" else ("Reflectance", 2e-5)
        factors = np.float32([(step * scale, 0) for scale in scales]).ravel()
        arrays = {name: _counts(scene[band], step * row_scale), f"{name}Factors": factors}
        products[f"SV{band}"] = (f"VIIRS-M{int(band[1:])}-SDR", arrays)
    fine = {"Reflectance": _counts(scene["M05"], 4e-5, 2), "ReflectanceFactors": np.float32([4e-5, 0] * granules)}
    products["SVI01"] = ("VIIRS-I1-SDR", fine)
    aggregate = {"AggregateNumberGranules": granules}
    for edge, clock in (("Beginning", "210000"), ("Ending", "210004")):
        entries = {"Date": f"{START:%Y%m%d}", "Time": f"{clock}.000000Z", "OrbitNumber": 1}
        aggregate |= {f"Aggregate{edge}{key}": value for key, value in entries.items()}
    for package in packages:
        name = f"{package}_j01_d{START:%Y%m%d}_t2100000_e2100040_b00001_c20200321000000000000_cspp_dev.h5"
        with h5py.File(folder / name, "w") as file:
            file.attrs.update({"Platform_Short_Name": "J01", "N_GEO_Ref": name.replace(package, "GITCO")})
            for product, arrays in map(products.get, package.split("-")):
                file.create_group(f"All_Data/{product}_All").update(arrays)
                about = file.create_group(f"Data_Products/{product}")
                about.attrs["Instrument_Short_Name"] = "VIIRS"
                about.create_group(f"{product}_Aggr").attrs.update(aggregate)
                for granule in range(granules):
                    about.create_group(f"{product}_Gran_{granule}").attrs["N_Number_Of_Scans"] = 2 // granules
    return folder


def write_abi(folder, west=0.0, bands=("C02", "C05", "C14"), size=64):
    """GOES-17's sector from the equator southward, and from the scan angle `west` (radians) eastward.

    Reflectance is 30 %, times the cosine of sun zenith, in stripes of 20 and 40 % at 500 m. 11 um is at 280 K.
    """
    folder.mkdir(exist_ok=True)
    projection = {"semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.31414, "sweep_angle_axis": "x"}
    projection |= {"perspective_point_height": 35786023.0, "latitude_of_projection_origin": 0.0}
    projection |= {"longitude_of_projection_origin": -137.0}
    constants = {"esun": 100 * np.pi, "earth_sun_distance_anomaly_in_AU": 1.0, "yaw_flip_flag": 0}
    constants |= {"planck_fk1": 8500.0, "planck_fk2": 1285.0, "planck_bc1": 0.0, "planck_bc2": 1.0}
    constants |= {"nominal_satellite_subpoint_lat": 0.0, "nominal_satellite_subpoint_lon": -137.0}
    constants |= {"nominal_satellite_height": 35786.023}
    times = {"time_coverage_start": f"{START:%FT%T}.0Z", "time_coverage_end": f"{START:%FT%H:%M}:06.0Z"}
    paths = {}
    for band in bands:
        factor = {"C02": 4, "C05": 2}.get(band, 1)
        angle = (np.arange(size * factor) + 0.5) * 56e-6 / factor
        row = np.resize([20, 40] if factor > 1 else [8500 / np.expm1(1285 / 280)], angle.size)
        variables = {"Rad": (("y", "x"), np.tile(np.float32(row), (angle.size, 1)))}
        variables |= constants | {"goes_imager_projection": ((), 0, projection)}
        name = f"OR_ABI-L1b-RadM1-M6{band}_G17_s{START:%Y%j%H%M%S}0_e{START:%Y%j%H%M}060_c{START:%Y%j%H%M}300.nc"
        paths[band] = folder / name
        xr.Dataset(variables, {"x": west + angle, "y": -angle}, times).to_netcdf(paths[band])
    return paths


def write_ahi(folder, band, segment, compressed=False):
    """One of the ten segments of a disc of 40 x 40 pixels: 30 % in band 3, and 270 K plus its number in band 14."""
    factor, wavelength = (4, 0.64) if band == 3 else (1, 11.2)
    size = 40 * factor
    days = (datetime(2020, 3, 20, 3) - datetime(1858, 11, 17)) / timedelta(days=1) + (segment - 1) / 1440

    def block(layout, extra=0, **entries):
        record = np.zeros(1, layout)
        if "blocklength" in layout.names:
            record["blocklength"] = layout.itemsize + extra
        for name, value in entries.items():
            record[name] = value
        return record.tobytes()

    if band == 3:
        count, calibration = 3000, block(ahi_hsd._VISCAL_INFO_TYPE, coeff_rad2albedo_conversion=0.1)
    else:
        count = round(1000 * C1 / wavelength**5 / np.expm1(C2 / wavelength / (270 + segment)))
        nature = {"speed_of_light": 299792458, "planck_constant": 6.62607e-34, "boltzmann_constant": 1.380649e-23}
        calibration = block(ahi_hsd._IRCAL_INFO_TYPE, c1_rad2tb_conversion=1, **nature)
    scale = round(20466275 * size / 5500)
    parts = [
        block(
            ahi_hsd._BASIC_INFO_TYPE, satellite="Himawari-8", observation_area="FLDK", observation_timeline=300,
            observation_start_time=days + 20 / 86400, observation_end_time=days + 70 / 86400,
        ),
        block(ahi_hsd._DATA_INFO_TYPE, number_of_columns=size, number_of_lines=size // 10),
        block(
            ahi_hsd._PROJ_INFO_TYPE, sub_lon=140.7, CFAC=scale, LFAC=scale, COFF=size / 2 + 0.5, LOFF=size / 2 + 0.5,
            distance_from_earth_center=42164, earth_equatorial_radius=6378.137, earth_polar_radius=6356.7523,
        ),
        block(ahi_hsd._NAV_INFO_TYPE, SSP_longitude=140.7, distance_earth_center_to_satellite=42164),
        block(
            ahi_hsd._CAL_INFO_TYPE, len(calibration), band_number=band, central_wave_length=wavelength,
            count_value_error_pixels=65535, count_value_outside_scan_pixels=65534, gain_count2rad_conversion=0.001,
        ) + calibration,
        block(ahi_hsd._INTER_CALIBRATION_INFO_TYPE),
        block(ahi_hsd._SEGMENT_INFO_TYPE),
        block(ahi_hsd._NAVIGATION_CORRECTION_INFO_TYPE, 40) + bytes(40),
        block(ahi_hsd._OBSERVATION_TIME_INFO_TYPE, 40) + bytes(40),
        block(ahi_hsd._ERROR_INFO_TYPE, 40) + bytes(40),
        block(ahi_hsd._SPARE_TYPE),
        np.full((size // 10, size), count, "<u2").tobytes(),
    ]  # fmt: skip
    name = f"HS_H08_20200320_0300_B{band:02d}_FLDK_R{20 // factor:02d}_S{segment:02d}10.DAT{'.bz2' * compressed}"
    (folder / name).write_bytes((bz2.compress if compressed else bytes)(b"".join(parts)))
    return folder / name
