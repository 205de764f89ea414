"""The Level-1 files that a Pytroll station announces in its messages."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from l2proc.errors import UsageError, needing_extra

REMEMBERED = 10_000  # of the latest files
LONGEST_DRAIN = 1.0  # s
PATIENCE = 60  # s, for an announced file to show on a shared disk
log = logging.getLogger("l2proc")


class Announcements:
    """Connects to the addresses given and to no others. A publisher may come later, or go and come back."""

    def __init__(self, addresses: Sequence[str], topics: Sequence[str]) -> None:
        with needing_extra("station", "--subscribe"):
            from posttroll.subscriber import Subscriber
            from zmq import ZMQError
        try:
            self._subscriber = Subscriber(list(addresses), list(topics) or "")
        except ZMQError as error:
            raise UsageError(f"--subscribe: {error}; expected an address such as tcp://HOST:PORT") from error
        self._announced: dict[Path, float | None] = {}  # when; None once the file has been seen or missed

    def files(self) -> list[Path]:
        """Those announced so far that are on the disk. Returns at once."""
        now = time.monotonic()
        for uri in self._new_uris(until=now + LONGEST_DRAIN):
            if path := _local_path(uri):
                self._announced.pop(path, None)
                self._announced[path] = now
            else:
                log.warning("%s: announced, but ignored, as it is no path on this machine", uri)
        self._announced = dict(list(self._announced.items())[-REMEMBERED:])
        present = []
        for path, announced in self._announced.items():
            if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on names that are too long)
                present.append(path)
                self._announced[path] = None
            elif announced is not None and now >= announced + PATIENCE:
                log.warning("%s: announced, but not found on this machine", path)
                self._announced[path] = None
        return present

    def close(self) -> None:
        self._subscriber.close()

    def _new_uris(self, until: float) -> Iterator[str]:
        while time.monotonic() < until:
            try:
                message = next(self._subscriber.recv(timeout=0))
                if message is None:
                    return
                if message.type in ("file", "dataset", "collection"):
                    yield from _uris(message.data)
            except Exception as error:  # posttroll raises all kinds
                log.warning("a message was ignored, as it cannot be read (%s)", error)


def _uris(data: dict[str, Any]) -> Iterator[str]:
    """A collection holds files or datasets, and a dataset files."""
    members = [*data.get("dataset", ()), *data.get("collection", ())]
    for member in members:
        yield from _uris(member)
    if not members:
        yield str(data["uri"])


def _local_path(uri: str) -> Path | None:
    """Pytroll names files on shared disks as ssh://HOST/PATH. Nothing is ever fetched."""
    if uri.startswith("/"):
        return Path(uri)
    try:
        parts = urlsplit(uri)
    except ValueError:
        return None
    shared = parts.scheme in ("file", "ssh", "scp", "sftp") and parts.path.startswith("/")
    return Path(unquote(parts.path)) if shared else None
