"""The work on one granule, as its own process does it: from paths to part files."""

import logging
import uuid
from dataclasses import dataclass, field, replace
from pathlib import Path

from l2proc.batch.records import Outcome
from l2proc.errors import GranuleError, UnwantedError, UsageError
from l2proc.granules import Granule, Order

log = logging.getLogger("l2proc")


@dataclass(frozen=True)
class Task:
    granule: Granule
    order: Order
    workshop: Path
    fingerprint: str


@dataclass(frozen=True)
class Result:
    status: Outcome
    reason: str = ""
    products: dict[str, str] = field(default_factory=dict)  # file name by kind
    parts: dict[str, Path] = field(default_factory=dict)  # where each file lies for now, by its name
    message: dict[str, str] = field(default_factory=dict)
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
    from l2proc.product import encoding, files

    products, site = chains.process(task.granule, task.order), task.order.settings.site
    origin, names, parts = products[0].origin, {p.kind: p.file_name for p in products}, {}
    try:
        while products:
            product = products.pop(0)
            encoded = encoding.encode(
                replace(product, attributes=product.attributes | {"fingerprint": task.fingerprint})
            )
            part = parts[product.file_name] = task.workshop / f"{uuid.uuid4().hex}.part"
            files.write(encoded, part, site.compression, site.threads_each)
            if task.order.quicklook:
                from l2proc.tools.quicklook import draw

                picture = parts[str(Path(product.file_name).with_suffix(".png"))] = part.with_suffix(".picture")
                with files.open_product(part) as stored:
                    draw(stored, picture)
    except (OSError, RuntimeError) as error:
        for part in parts.values():
            part.unlink(missing_ok=True)
        cause = getattr(error, "strerror", None) or error
        raise GranuleError(
            f"{task.granule.main}: its product could not be written; is the disk full? ({cause})"
        ) from error
    times = {"start_time": origin.start.isoformat(), "end_time": origin.end.isoformat()}
    return Result("done", "", names, parts, {"platform_name": origin.platform, "sensor": origin.sensor} | times)
