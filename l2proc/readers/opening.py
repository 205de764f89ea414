"""A granule's files as a satpy Scene, through the reader that its instrument names."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import satpy

from l2proc.granules import Granule
from l2proc.instruments import ETC, Registry
from l2proc.readers.handler import Handler, reading


@contextmanager
def open_scene(granule: Granule, instruments: Registry) -> Iterator[Any]:
    """Our own handlers check that their files belong together, and close them at the end."""
    ours = (ETC / "readers" / f"{granule.reader}.yaml").exists()
    opened: list[Handler] = []
    # satpy copies these options, so they hold a function and not the list.
    options = {"on_open": lambda handler: opened.append(handler), "sensor_folders": instruments.folders}
    try:
        with (
            satpy.config.set(config_path=[*satpy.config.get("config_path"), str(ETC)]),
            reading(granule.main, f"a file for satpy's reader {granule.reader}"),
        ):
            scene = satpy.Scene(
                [str(path) for path in granule.files.values()], granule.reader, reader_kwargs=options if ours else None
            )
        if opened:
            opened[0].check_agreement({handler.filetype_info["file_type"]: handler for handler in opened})
        yield scene
    finally:
        for handler in opened:
            handler.close()
