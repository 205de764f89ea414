"""An OCO orbit beside the mere reading of its radiances, and `select` over 150 orbits, on made-up input."""

import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from measure import L2PROC, measure

from helpers import oco  # isort: skip

READS = {
    "h5py": "import sys, h5py; [v[:] for v in h5py.File(sys.argv[1])['SoundingMeasurements'].values()]",
    "satpy": (
        "import sys, satpy; scene = satpy.Scene(sys.argv[1:], 'l2proc_oco');"
        "scene.load(['radiance_o2', 'radiance_weak_co2', 'radiance_strong_co2']); [v.values for v in scene]"
    ),
}
SELECTIONS = ("", "--fraction 1 --stratify --balance 5", "--fraction 0.2 --csv")


def orbit(folder: Path, compression: str | None) -> None:
    files = oco.write(folder / "in", frames=8750, compression=compression)
    oco.add_line_shapes(files[0])
    oco.add_spike_flags(files[0], compression)
    ours = measure(*L2PROC, "run", *files, "-o", folder / "out")
    print(f"70,000 soundings, compression {compression}: {ours}")
    for name, code in READS.items():
        floor = measure(sys.executable, "-c", code, files[0])
        print(f"  {ours.seconds / floor.seconds:.1f} times the reading by {name}: {floor}")


def selection(product: Path, folder: Path) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir()
    for number in range(150):
        path = folder / f"{number:03d}{product.name}"
        path.write_bytes(product.read_bytes())
        with netCDF4.Dataset(path, "r+") as file:
            probability = rng.random(70_000) ** 3
            file["sounding_id"][:] += number * 10**8
            file["clear_probability"][:] = probability
            file["cloud_flag"][:] = probability < 0.5
    for options in SELECTIONS:
        print(f"select {options} over 150 orbits: {measure(*L2PROC, 'select', folder, *options.split())}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for kind in ("gzip", None):
            orbit(Path(scratch), kind)
        selection(next(Path(scratch).glob("out/*.nc")), Path(scratch, "orbits"))
