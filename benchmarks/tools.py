"""CPU time and memory of the tools, on made-up products of a whole MODIS granule."""

import os
import tempfile
from pathlib import Path

import numpy as np
from measure import L2PROC, measure

from l2proc.product.sinks import FileSink
from l2proc.product.variables import VARIABLES, clouds, imager

from helpers import made_up  # isort: skip

ROWS, COLUMNS = 2030, 1354
POSITIONS = ("latitude", "longitude")  # `compare` lets these differ by metres only


def write_granule(folder: Path, noise: float) -> Path:
    values = made_up.clouds(np.s_[:ROWS], np.s_[:COLUMNS])
    texture = np.random.default_rng(0).lognormal(sigma=0.3, size=(ROWS, COLUMNS)).astype("f4") * (1 + noise)
    for name, about in (clouds.VARIABLES | imager.VARIABLES).items():
        for each in (name, f"{name}_uncertainty"):
            if each in VARIABLES and about.dtype == "f4" and not each.startswith(POSITIONS):
                values[each] = texture
    product = made_up.product(values)
    folder.mkdir()
    sink = FileSink(folder / product.file_name, product)
    sink.write(product)
    sink.finish()
    return sink.path


def main(folder: Path) -> None:
    first = write_granule(folder / "a", 0)
    second = write_granule(folder / "b", 0.004)
    for arguments in (
        ("compare", first, second, "--rtol", 0.1),
        ("grid", first, "-o", folder / "grid.nc", "--histogram"),
        ("map", first, "--variable", "cloud_top_altitude", "-o", folder / "map.tif"),
        ("quicklook", first, "-o", folder),
    ):
        before = sum(os.times()[2:4])
        cost = measure(*L2PROC, *arguments)
        print(f"{arguments[0]}: {sum(os.times()[2:4]) - before:.1f} CPU s, {1074 * max(cost.resident):.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
