"""An OCO orbit, SCIAMACHY pixels and sky images, each on made-up input of the real size."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import L2PROC, measure

from helpers import oco, sciamachy, sky  # isort: skip

# Two ways merely to read an orbit's radiances.
READS = {
    "h5py": "import sys, h5py; [v[:] for v in h5py.File(sys.argv[1])['SoundingMeasurements'].values()]",
    "satpy": (
        "import sys, satpy; scene = satpy.Scene(sys.argv[1:], 'l2proc_oco');"
        "scene.load(['radiance_o2', 'radiance_weak_co2', 'radiance_strong_co2']); [v.values for v in scene]"
    ),
}


def main(folder: Path) -> None:
    for compression in ("gzip", None):
        files = oco.write(folder / "oco", frames=8750, compression=compression)
        ours = measure(*L2PROC, "run", *files, "-o", folder / "out")
        print(f"70,000 soundings, compression {compression}: {ours}")
        for name, code in READS.items():
            floor = measure(sys.executable, "-c", code, files[0])
            print(f"  {ours.seconds / floor.seconds:.1f} times the reading by {name}: {floor}")

    cost = measure(*L2PROC, "run", sciamachy.write(folder / "sciamachy", states=1000), "-o", folder / "out", cores=1)
    print(f"SCIAMACHY on one core: {1000 * sciamachy.PIXELS / cost.seconds:.0f} pixels a second, start-up included")

    first = sky.write(folder / "photos", suffix=".jpg", scale=5)
    for minute in range(1, 60):
        shutil.copy(first, first.with_stem(f"sky_20200601_13{minute:02d}00"))
    camera = sky.camera_file(
        folder, lens={"center_row": 1025, "center_column": 980, "pixels_per_degree": 11, "rotation": 12}
    )
    cost = measure(*L2PROC, "run", folder / "photos", "-o", folder / "out", "--camera", camera, cores=1)
    print(f"2000 x 2000 JPEG on one core: {60 / cost.seconds:.1f} images a second, start-up included")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
