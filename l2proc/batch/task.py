"""The work on one granule, as its own process does it: from paths to part files."""

import logging
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from l2proc.batch.fingerprint import fingerprint
from l2proc.batch.records import Outcome
from l2proc.errors import GranuleError, UnwantedError, UsageError
from l2proc.granules import Granule, Order

log = logging.getLogger("l2proc")


@dataclass(frozen=True)
class Task:
    granule: Granule
    order: Order
    staging: Path  # the folder for part files
    input_fingerprint: str


@dataclass(frozen=True)
class Result:
    status: Outcome
    reason: str = ""
    products: dict[str, str] = field(default_factory=dict)  # file name by the chain's name for the product
    parts: dict[str, Path] = field(default_factory=dict)  # where each file lies for now, by its name
    message: dict[str, str] = field(default_factory=dict)
    fingerprint: str = ""
    seconds: float = 0.0


def perform(task: Task) -> Result:
    main = task.granule.main
    try:
        return _perform(task)
    except UnwantedError as error:
        return Result("skipped", str(error))
    except (GranuleError, UsageError) as error:
        return Result("failed", str(error))
    except MemoryError:
        return Result("failed", f"{main}: out of memory")
    except Exception as error:
        log.debug("while processing %s", main, exc_info=True)
        return Result("failed", f"{main}: unexpected {type(error).__name__}: {error}")


def _perform(task: Task) -> Result:
    from l2proc import chains
    from l2proc.product.sinks import FileSink

    site, result = task.order.settings.site, Result("done")
    sinks: dict[str, FileSink] = {}
    try:
        for block in chains.process(task.granule, task.order):
            if not sinks:
                message = block.origin.message
                stamp = fingerprint(task.input_fingerprint, task.granule, task.order, message)
                result = replace(result, message=message, fingerprint=stamp)
            with _writing(task):
                if block.kind not in sinks:
                    result.products[block.size or block.kind] = block.file_name
                    part = result.parts[block.file_name] = task.staging / f"{uuid.uuid4().hex}.part"
                    first = replace(block, attributes=block.attributes | {"fingerprint": result.fingerprint})
                    sinks[block.kind] = FileSink(part, first, site.compression, site.threads_each)
                sinks[block.kind].write(block)
        with _writing(task):
            for sink in sinks.values():
                sink.finish()
            if task.order.quicklook:
                _draw(result.parts)
    except Exception:
        for sink in sinks.values():
            sink.discard()
        for part in result.parts.values():
            part.unlink(missing_ok=True)
        raise
    return result


def _draw(parts: dict[str, Path]) -> None:
    """Add a picture of each product to the parts."""
    from l2proc.product.files import open_product
    from l2proc.tools.quicklook import draw

    for name, part in list(parts.items()):
        picture = parts[str(Path(name).with_suffix(".png"))] = part.with_suffix(".picture")
        with open_product(part) as stored:
            draw(stored, picture)


@contextmanager
def _writing(task: Task) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GranuleError(
            f"{task.granule.main}: its product could not be written; is the disk full? ({cause})"
        ) from error
