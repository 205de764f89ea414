"""Arrays as MODIS Level-1B files, with the data sets and attributes of NASA's that readers rely on."""

from contextlib import chdir
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from pyhdf.SD import SD, SDC

from l2proc.algorithms.arrays import Array
from l2proc.luts.tables import band_models

FILL, SATURATED = 65535, 65533
STACKS = {
    1: {
        "EV_250_Aggr1km_RefSB": "1,2",
        "EV_500_Aggr1km_RefSB": "3,4,5,6,7",
        "EV_1KM_RefSB": "8,9,10,11,12,13lo,13hi,14lo,14hi,15,16,17,18,19,26",
        "EV_1KM_Emissive": "20,21,22,23,24,25,27,28,29,30,31,32,33,34,35,36",
    },
    2: {"EV_250_Aggr500_RefSB": "1,2", "EV_500_RefSB": "3,4,5,6,7"},
    4: {"EV_250_RefSB": "1,2"},
}
SHORT_NAMES = {1: "021KM", 2: "02HKM", 4: "02QKM", 0: "03"}
TYPES = {"uint8": SDC.UINT8, "uint16": SDC.UINT16, "int16": SDC.INT16, "float32": SDC.FLOAT32}


@dataclass(frozen=True)
class ModisArrays:
    """Reflectance factors and brightness temperatures; NaN is missing and infinity saturated."""

    start: datetime
    geometry: dict[str, Array]  # Latitude, Longitude, SolarZenith, SolarAzimuth, SensorZenith, SensorAzimuth
    bands: dict[str, Array]
    fine: dict[int, dict[str, Array]] = field(default_factory=dict)  # by samples along 1 km: 2 or 4
    platform: str = "Aqua"
    produced: str = "2020001000000"
    source: str = "simulated"


def write_modis(folder: Path, arrays: ModisArrays) -> dict[str, Path]:
    """The 1 km, geolocation and finer files, by NASA's names for them without the platform."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {}
    for factor in (1, 0, *arrays.fine):
        name = ("MOD" if arrays.platform == "Terra" else "MYD") + SHORT_NAMES[factor]
        path = paths[SHORT_NAMES[factor]] = folder / f"{name}.A{arrays.start:%Y%j.%H%M}.061.{arrays.produced}.hdf"
        with chdir(folder):  # HDF4 records the path that it is given
            file = SD(path.name, SDC.WRITE | SDC.CREATE | SDC.TRUNC)
        scans = len(arrays.geometry["Latitude"]) // 10
        file.attr("CoreMetadata.0").set(SDC.CHAR, _inventory(name, arrays, scans))
        file.attr("source").set(SDC.CHAR, arrays.source)
        file.attr("Number of Scans").set(SDC.INT32, scans)
        for key, degrees in arrays.geometry.items():
            if factor < 2 or key in ("Latitude", "Longitude"):
                _put_degrees(file, key, degrees[2::5, 2::5] if factor == 1 else degrees)
        for stack, names in STACKS.get(factor, {}).items():
            _put_bands(file, stack, names, arrays, factor)
        file.end()
    return paths


def _inventory(name: str, arrays: ModisArrays, scans: int) -> str:
    end = arrays.start + timedelta(seconds=round(1.4771 * scans))
    groups = {
        "COLLECTIONDESCRIPTIONCLASS": {"SHORTNAME": name},
        "RANGEDATETIME": {
            f"RANGE{edge}{part}": format(time, form)
            for edge, time in (("BEGINNING", arrays.start), ("ENDING", end))
            for part, form in (("DATE", "%Y-%m-%d"), ("TIME", "%H:%M:%S.%f"))
        },
    }
    lines = ["GROUP = INVENTORYMETADATA"]
    for group, entries in groups.items():
        objects = (
            f'OBJECT = {key}\nNUM_VAL = 1\nVALUE = "{value}"\nEND_OBJECT = {key}' for key, value in entries.items()
        )
        lines += [f"GROUP = {group}", *objects, f"END_GROUP = {group}"]
    return "\n".join([*lines, "END_GROUP = INVENTORYMETADATA", "END", ""])


def _put(file: SD, name: str, values: Array, fill: float, **attributes: Any) -> None:
    stored = file.create(name, TYPES[values.dtype.name], values.shape)
    stored.setfillvalue(fill)
    stored.setcompress(SDC.COMP_DEFLATE, 2)
    stored[:] = values
    for key, value in attributes.items():
        setattr(stored, key, value)
    stored.endaccess()


def _put_degrees(file: SD, name: str, degrees: Array) -> None:
    if name in ("Latitude", "Longitude"):
        _put(file, name, np.nan_to_num(degrees, nan=-999).astype("f4"), -999.0, units="degrees")
    else:
        hundredths = np.nan_to_num(np.rint(100 * ((degrees + 180) % 360 - 180)), nan=-32767)
        _put(file, name, hundredths.astype("i2"), -32767, units="degrees", scale_factor=0.01)


def _put_bands(file: SD, stack: str, names: str, arrays: ModisArrays, factor: int) -> None:
    given, models, thermal = (
        arrays.fine.get(factor, arrays.bands),
        band_models("modis", arrays.platform),
        "Emissive" in stack,
    )
    sun = (
        np.cos(np.radians(np.fmin(arrays.geometry["SolarZenith"], 90))).astype("f4").repeat(factor, 0).repeat(factor, 1)
    )
    bands = names.split(",")
    scales = [(7e-5 if band == "20" else 6e-4) if thermal else 5e-5 for band in bands]
    counts = np.full((len(bands), *sun.shape), FILL, "u2")
    for plane, band, scale in zip(counts, bands, scales, strict=True):
        if band in given:
            finite = np.where(np.isfinite(given[band]), given[band], 300)
            values = (
                models[band].planck.radiance(finite)
                if thermal and band in models
                else finite * (0.03 if thermal else sun)
            )
            plane[:] = np.select(
                [np.isnan(given[band]), np.isinf(given[band])],
                [FILL, SATURATED],
                np.rint(values / scale).clip(0, 32767),
            )
    kind = "radiance" if thermal else "reflectance"
    scaling = {
        f"{kind}_scales": scales,
        f"{kind}_offsets": [0.0] * len(bands),
        f"{kind}_units": "Watts/m^2/micrometer/steradian" if thermal else "none",
    }
    _put(file, stack, counts, FILL, band_names=names, valid_range=[0, 32767], **scaling)
    _put(file, f"{stack}_Uncert_Indexes", np.where(counts > 32767, np.uint8(15), np.uint8(2)), 255)
