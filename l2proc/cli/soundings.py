"""The command that chooses OCO soundings."""

from typing import Annotated

import typer

from l2proc.cli.tools import Files, expand


def select(
    files: Files,
    min_probability: Annotated[
        float | None, typer.Option(min=0, max=1, metavar="P", help="Soundings with clear_probability of at least P.")
    ] = None,
    fraction: Annotated[
        float | None, typer.Option(min=0, max=1, metavar="F", help="The clearest share F of the evaluated soundings.")
    ] = None,
    balance: Annotated[
        float | None,
        typer.Option(min=0.1, max=180, metavar="DEGREES", help="Take that share within each region of this size."),
    ] = None,
) -> None:
    """Print the ids of clear OCO soundings, one a line. By default these are the ones flagged clear."""
    from l2proc.tools.selection import select_soundings

    print(
        "".join(
            f"{number}\n" for number in select_soundings(expand(files, "screen"), min_probability, fraction, balance)
        ),
        end="",
    )
