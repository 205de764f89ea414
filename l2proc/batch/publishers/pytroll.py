"""A posttroll `file` message for each new product, from the address given. No name server is told."""

import time
from datetime import datetime

from l2proc.batch.publishers import Publisher
from l2proc.batch.records import Record
from l2proc.errors import UsageError, needing_extra

JOINING_SECONDS = 0.5  # subscribers try to connect ten times a second, and miss what is sent before
SENDING_SECONDS = 0.3  # closing the socket drops what has not left


class Messages(Publisher):
    title = "sending a message"

    def __init__(self, address: str, topic: str) -> None:
        with needing_extra("station", "site.publish"):
            from posttroll.publisher import Publisher as Socket
            from zmq import ZMQError
        self._topic = topic.rstrip("/")
        try:
            self._socket = Socket(address, "l2proc").start()
        except (ZMQError, ValueError) as error:
            raise UsageError(f"site.publish: cannot bind to {address} ({error})") from error
        self._opened = time.monotonic()
        self._last_sent = self._opened - SENDING_SECONDS

    def publish(self, record: Record) -> None:
        from posttroll.message import Message

        if record.status != "done":
            return
        times = {key: datetime.fromisoformat(record.message[key]) for key in ("start_time", "end_time")}
        shared = {**record.message, **times, "format": "CF", "type": "netcdf", "data_processing_level": "2"}
        _sleep_until(self._opened + JOINING_SECONDS)
        for path, entry in zip(record.outputs, record.entries, strict=True):
            data = shared | {"uri": str(path), "uid": path.name, "product": entry.kind}
            self._socket.send(Message(f"{self._topic}/{record.message['sensor']}/{entry.kind}", "file", data).encode())
        self._last_sent = time.monotonic()

    def close(self) -> None:
        _sleep_until(self._last_sent + SENDING_SECONDS)
        self._socket.stop()


def _sleep_until(moment: float) -> None:
    time.sleep(max(moment - time.monotonic(), 0))
