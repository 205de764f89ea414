"""The failures that users see as one line."""


class GranuleError(Exception):
    """One input cannot be processed. The message names the file and the cause; other granules go on."""


class UsageError(Exception):
    """The command or its settings are wrong, so nothing is started."""


class UnwantedError(GranuleError):
    """A granule lies outside the times or the area asked for, or cannot give the products. It counts as skipped."""
