"""The command that remakes the shipped tables and models."""

import os
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from l2proc.cli.reporting import log
from l2proc.errors import UsageError

# Each step is the function `make` of the module of that name in luts/train. Later steps need the earlier ones.
STEPS = (
    "ancillary-maps", "climatology", "band-models", "slab-tables", "infrared-model", "all-sky-data", "all-sky-networks",
    "imager-data", "imager-networks", "demo",
    "sacura-tables", "screen-data", "screen-networks", "sky-data", "sky-networks", "evaluate",
)  # fmt: skip


def train(
    steps: Annotated[list[str], typer.Argument(metavar="STEP...", help=f"all, or some of: {', '.join(STEPS)}.")],
    reference: Annotated[
        Path,
        typer.Option(envvar="L2PROC_REFERENCE_DATA", metavar="DIR", help="The data folder, which holds reference/."),
    ] = Path("../shared/data"),
    work: Annotated[
        Path, typer.Option(metavar="DIR", help="For simulations and checkpoints. A stopped run goes on from them.")
    ] = Path("l2proc-training"),
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Processes or threads.")] = 1,
    page: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="For evaluate: only this page of docs/validation.")
    ] = None,
) -> None:
    """Remake shipped tables and models in place, or the validation pages. Needs the extra 'train'."""
    if unknown := [step for step in steps if step not in (*STEPS, "all")]:
        raise UsageError(f"unknown step {unknown[0]!r}; there are all, {', '.join(STEPS)}")
    os.environ.setdefault("MIEPYTHON_USE_JIT", "1")
    try:
        from l2proc.luts.simulate.sources import Sources
        from l2proc.luts.train.job import Job

        recipes = {
            step: import_module(f"l2proc.luts.train.{step.replace('-', '_')}")
            for step in STEPS
            if {step, "all"} & set(steps)
        }
    except ModuleNotFoundError as error:
        raise UsageError(f"training needs {error.name}: pip install 'l2proc[train]'") from error
    for step, recipe in recipes.items():
        log.info("making %s", step)
        recipe.make(Job(Sources(reference.absolute() / "reference"), work.absolute(), workers, tuple(page or ())))
