"""The commands that make products."""

import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from l2proc.batch.records import Record
from l2proc.cli import options
from l2proc.cli.options import Box, Camera, Config, Json, Output, Products, Quicklook, Timeout, Workers
from l2proc.cli.reporting import Tally, log, printable, with_progress
from l2proc.errors import UsageError

NO_INPUT = 3


def run(
    output: Output,
    inputs: Annotated[
        list[Path] | None, typer.Argument(metavar="INPUT...", help="Files, or folders to search.")
    ] = None,
    files_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="More inputs, one a line; - for standard input.")
    ] = None,
    config: Config = None,
    camera: Camera = None,
    products: Products = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only granules that start at or after this UTC time.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only granules that start before this UTC time.")
    ] = None,
    bbox: Box = None,
    shard: Annotated[
        str, typer.Option(metavar="I/N", help="Only the I-th of N parts of the granules, counted from 1.")
    ] = "1/1",
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
    ] = None,
    timeout: Timeout = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Process granules that are up to date too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would be processed, and write nothing.")
    ] = False,
    quicklook: Quicklook = False,
    as_json: Json = False,
) -> None:
    """Make products from Level-1 files.

    Exits with 0 if every granule is done or up to date, 1 if one failed, 2 for bad usage or settings, 3 without usable
    input.
    """
    from l2proc.batch import find, pools, runner
    from l2proc.granules import Selection
    from l2proc.textfiles import read_list

    selection = Selection(
        options.parse_time(start, "--start"), options.parse_time(end, "--end"), options.parse_box(bbox)
    )
    order = options.make_order(config, camera, products, selection, quicklook, workers=workers, timeout=timeout)
    part = options.parse_shard(shard)
    if not inputs and not files_from:
        raise UsageError("give files or folders to process, or --files-from")
    listed = (
        read_list(Path("/dev/stdin") if str(files_from) == "-" else files_from, find.MOST_FILES) if files_from else []
    )
    found, tally = find.find([*(inputs or ()), *listed], camera is not None, order.instruments), Tally(as_json)
    for path in found.orphans[:5]:
        log.warning("%s: ignored, as its granule's main file is not there", path)
    for path, reason in found.refused.items():
        tally.add(Record("failed", [path], reason=reason))
    if not runner.wanted(found.granules, order):
        if found.granules or not found.refused:
            log.error("no usable input found" + (" for the products and times asked for" if found.granules else ""))
        raise typer.Exit(NO_INPUT)

    granules, batch = runner.wanted(found.granules, order, part), runner.Batch(output.absolute(), order, overwrite)
    if dry_run:
        for record in batch.plan(granules):
            tally.add(record)
    else:
        pool = pools.cluster_pool(scheduler) if scheduler else pools.local_pool(order.settings.site.workers)
        with pool as running, closing(batch.run(granules, running)) as records:
            for record in with_progress(records, len(granules)):
                tally.add(record)
    raise typer.Exit(tally.close())


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files arrive.")],
    output: Output,
    command: Annotated[
        list[str] | None,
        typer.Argument(metavar="[-- COMMAND...]", help="Run for each product; {} stands for its path."),
    ] = None,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="The longest wait for optional companion files.")
    ] = 120,
    settle: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For which files must have stopped growing.")
    ] = 5,
    interval: Annotated[float, typer.Option(min=0.01, metavar="SECONDS", help="Between looks at the folder.")] = 2,
    once: Annotated[
        bool, typer.Option("--once", help="End when everything in the folder has been dealt with.")
    ] = False,
    config: Config = None,
    camera: Camera = None,
    products: Products = None,
    workers: Workers = None,
    timeout: Timeout = None,
    quicklook: Quicklook = False,
    as_json: Json = False,
) -> None:
    """Process files as they arrive in a folder, after catching up with those already there."""
    import shutil
    from functools import partial

    from l2proc.batch import find, pools, runner
    from l2proc.batch.watch import Inbox, announce
    from l2proc.granules import Selection

    current_order = partial(
        options.make_order, config, camera, products, Selection(), quicklook, workers=workers, timeout=timeout
    )
    order, inbox, tally, announced = current_order(), Inbox(settle, wait), Tally(as_json), True
    if not folder.is_dir():
        raise UsageError(f"{folder}: not a folder")
    if command and not shutil.which(command[0]):
        raise UsageError(f"{command[0]}: no such command; give it and its arguments as separate words after --")
    log.info("watching %s", folder)
    with pools.local_pool(order.settings.site.workers) as pool:
        while True:
            ready = inbox.ready(
                runner.wanted(find.find([folder], camera is not None, order.instruments).granules, order),
                time.monotonic(),
            )
            if ready:
                try:
                    order = (
                        current_order() if order.settings.science.weather else order
                    )  # new weather files may have come
                except UsageError as error:
                    log.warning("%s; going on with the weather data known before", error)
                with closing(runner.Batch(output.absolute(), order).run(ready, pool)) as records:
                    for record in records:
                        inbox.handled(record, time.monotonic())
                        tally.add(record)
                        announced &= not command or announce(record, command, order.settings.site.timeout)
            if once and inbox.idle:
                raise typer.Exit(tally.close() or int(not announced))
            time.sleep(interval)


def demo(output: Output = Path("l2proc-demo")) -> None:
    """Process a small simulated MODIS granule, and draw the products."""
    from l2proc.luts import DATA

    log.info("the demonstration granule is simulated, by l2proc's own Monte Carlo")
    try:
        run(output, [DATA / "demo"], overwrite=True, quicklook=True)
    finally:
        for path in sorted(output.glob("*-cloud?km_v*")):
            print(printable(str(path)))


def config() -> None:
    """Print the default settings, with comments, as a file to start from."""
    from l2proc.config import template

    print(*template(), sep="\n")
