"""The validation page, docs/validation.md under the current folder."""

import hashlib
import json
from pathlib import Path

from l2proc.luts import digests
from l2proc.luts.train.job import Job
from l2proc.luts.validate import checks, imager, oco, sky, solvers
from l2proc.luts.validate.page import DOCS

# Each section, and the tables and models that it depends on.
SECTIONS = (
    (checks, ("imager", "screen", "sacura", "sky")),
    (imager, ("imager",)),
    (oco, ("screen",)),
    (sky, ("sky",)),
    (solvers, ()),
)
INTRODUCTION = """# Validation

`l2proc train evaluate` writes this page. Targets stand in brackets, and a figure that misses its target is bold;
[the limits](limits.md) give the reasons. Speed is on [the operator's page](operations.md)."""


def make(job: Job) -> None:
    """A section is kept in the work folder until its code or its models change."""
    parts = [INTRODUCTION]
    for module, groups in SECTIONS:
        source = Path(str(module.__file__))
        key = hashlib.sha256(
            source.read_bytes() + json.dumps([digests(group) for group in groups]).encode()
        ).hexdigest()[:12]
        kept = job.work / "validation" / f"{source.stem}-{key}.md"
        if not kept.exists():
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text("\n\n".join(module.section(job)), encoding="utf-8")
        parts.append(kept.read_text(encoding="utf-8"))
    DOCS.mkdir(exist_ok=True)
    (DOCS / "validation.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
