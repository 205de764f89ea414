"""SCIAMACHY pixels and sky images, each on made-up input of the real size."""

import shutil
import tempfile
from pathlib import Path

from measure import L2PROC, measure

from helpers import sciamachy, sky  # isort: skip


def main(folder: Path) -> None:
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
