"""Commands for sky cameras."""

import math
from pathlib import Path
from typing import Annotated

import typer

from l2proc.cli.reporting import log
from l2proc.cli.tools import Files, expand
from l2proc.errors import GranuleError, UsageError

app = typer.Typer(no_args_is_help=True, help="Set up a sky camera, or sum up its products.", rich_markup_mode=None)


@app.command()
def fit(
    images: Annotated[
        list[Path], typer.Argument(metavar="IMAGE...", help="Photographs with the sun in a clear sky, or folders.")
    ],
    camera: Annotated[
        Path, typer.Option(metavar="FILE", help="A camera file with at least name, latitude, longitude and time.")
    ],
    projection: Annotated[
        str | None, typer.Option(metavar="equidistant|equisolid", help="By default the camera file's, or equidistant.")
    ] = None,
) -> None:
    """Find the lens's centre, scale and rotation from the sun, and print them as the camera file's `lens` line."""
    import yaml

    from l2proc.batch.find import find
    from l2proc.camera import Camera
    from l2proc.textfiles import read_yaml
    from l2proc.tools.lens import fit_camera

    if projection not in (None, "equidistant", "equisolid"):
        raise UsageError(f"--projection {projection}: expected equidistant or equisolid")
    known, found = read_yaml(camera, Camera), find(images, images=True)
    if found.refused:
        raise GranuleError(next(iter(found.refused.values())))
    paths = [granule.main for granule in found.granules if granule.kind == "sky"]
    lens, misses = fit_camera(paths, known, projection or (known.lens.projection if known.lens else "equidistant"))
    for path, miss in misses.items():
        log.info(
            "%s: %s", path.name, "not used" if math.isnan(miss) else f"the fit misses the sun by {miss:.2f} degrees"
        )
    print("lens:", yaml.safe_dump(lens.model_dump(), default_flow_style=True, sort_keys=False, width=200), end="")


@app.command()
def series(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="CSV", help="The table to write.")],
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw it too.")] = None,
) -> None:
    """Cloud cover and mean optical thickness through time, from sky products."""
    from l2proc.tools.series import draw_series, summarise, write_series

    paths, rows = expand(files, "sky"), []
    for path in paths:
        try:
            rows.append(summarise(path))
        except GranuleError as error:
            log.error("%s", error)
    if rows:
        write_series(sorted(rows, key=lambda row: (row["time"], row["camera"])), output)
    if rows and plot:
        draw_series(rows, plot)
    raise typer.Exit(int(len(rows) < len(paths)))
