"""The failures that users see as one line."""

from collections.abc import Iterator
from contextlib import contextmanager


class GranuleError(Exception):
    """One input cannot be processed. The message names the file and the cause; other granules go on."""


class UsageError(Exception):
    """The command or its settings are wrong, so nothing is started."""


class UnwantedError(GranuleError):
    """A granule lies outside the times or the area asked for, or cannot give the products. It counts as skipped."""


@contextmanager
def needing_extra(extra: str, feature: str) -> Iterator[None]:
    """Around the imports of an optional feature."""
    try:
        yield
    except ImportError as error:
        raise UsageError(f"{feature} needs the extra '{extra}': pip install 'l2proc[{extra}]' ({error})") from error
