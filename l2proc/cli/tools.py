"""The commands that work on finished products."""

from pathlib import Path
from typing import Annotated

import typer

from l2proc.cli import options
from l2proc.cli.reporting import log, printable
from l2proc.errors import GranuleError, UsageError

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Products, or folders of them.")]


def expand(paths: list[Path], kind: str = "*") -> list[Path]:
    """Each file once, in the order given."""
    files = [file for path in paths for file in (sorted(path.glob(f"[!.]*-{kind}_v*.nc")) if path.is_dir() else [path])]
    if not files:
        log.error("no products found")
        raise typer.Exit(3)
    return list({file.resolve(): file for file in files}.values())


def inspect(files: Files) -> None:
    """Show what a product holds, its flag counts, and how it was made."""
    from l2proc.product.files import reading_product
    from l2proc.tools.summary import describe

    for path in expand(files):
        with reading_product(path) as product:
            print(*map(printable, (path.name, *describe(product), "")), sep="\n")


def quicklook(files: Files, output: options.Output = Path()) -> None:
    """Draw each product as a PNG."""
    from l2proc.product.files import reading_product, replacing
    from l2proc.tools.quicklook import PANELS, draw

    failed = False
    for path in expand(files):
        try:
            with reading_product(path, tuple(PANELS)) as product, replacing(output / f"{path.stem}.png") as part:
                draw(product, part)
            print(printable(str(output / f"{path.stem}.png")))
        except GranuleError as error:
            log.error("%s", error)
            failed = True
    raise typer.Exit(int(failed))


def grid(
    files: Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The netCDF file to write.")],
    resolution: Annotated[float, typer.Option(metavar="DEGREES", help="The size of a cell.")] = 1.0,
    period: Annotated[str, typer.Option(metavar="day|month", help="What one time step covers.")] = "day",
    product: Annotated[
        str | None, typer.Option(metavar="NAME", help="The kind of product, if the files mix several.")
    ] = None,
    variables: Annotated[
        str | None, typer.Option(metavar="NAMES", help="With commas between; by default the main ones.")
    ] = None,
    bbox: options.Box = None,
) -> None:
    """Average products on a daily or monthly latitude-longitude grid: count, mean and deviation, by quality."""
    from l2proc.tools.grid import Grid, make_grid

    names = options.parse_names(variables)
    unread = make_grid(
        expand(files, product or "*"), output, Grid.of(resolution, options.parse_box(bbox)), period, product, names
    )
    for reason in unread:
        log.error("%s", reason)
    raise typer.Exit(int(bool(unread)))


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A product.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another, or NASA's MOD35 or MOD06 of the same granule.")],
    rtol: Annotated[
        float | None, typer.Option(min=0, help="Relative tolerance.  [default: 0.01; against NASA, 0.3]")
    ] = None,
    atol: Annotated[float, typer.Option(min=0, help="Absolute tolerance, in each variable's units.")] = 0.0,
    max_share: Annotated[
        float | None,
        typer.Option(min=0, max=1, help="Of the values that may differ.  [default: 0.001; against NASA, 0.3]"),
    ] = None,
    variables: Annotated[
        str | None, typer.Option(metavar="NAMES", help="With commas between; by default all that both hold.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw one against the other.")] = None,
) -> None:
    """Compare two products value by value. Exits with 0 if they agree, 1 if not, 2 if they cannot be compared."""
    from l2proc.tools import comparison

    try:
        pairs, nasa = comparison.load_pairs(first, second, options.parse_names(variables))
    except GranuleError as error:
        raise UsageError(str(error)) from error
    tolerance = comparison.Tolerance.of(rtol, atol, max_share, nasa)
    differences = [comparison.measure(pair, tolerance) for pair in pairs]
    print(*map(printable, comparison.table(differences)), sep="\n")
    if plot:
        comparison.draw(pairs, (first.name, second.name), plot)
    raise typer.Exit(0 if all(difference.agrees for difference in differences) else 1)
