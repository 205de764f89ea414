"""Commands for sky cameras."""

import typer

app = typer.Typer(no_args_is_help=True, help="Set up a sky camera.")
