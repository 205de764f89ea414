import sys
from pathlib import Path


def main() -> None:
    """The installed command. multiprocessing runs its script again in every child, which is spared the imports."""
    from l2proc import cli

    cli.main()


if __name__ == "__main__":
    # `python -m` puts the working folder first, where a user's `calendar.py` would stand in for Python's.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parents[1]:
        del sys.path[0]
    main()
