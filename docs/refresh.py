"""Rewrite the parts of the manual that are printed from the code: `python3 tasks.py docs`.

These are the reference of variables, and each table that stands between `<!-- parameters: MODULE.CLASS -->` and
`<!-- end -->`, with MODULE under l2proc.algorithms.
"""

import re
from importlib import import_module
from pathlib import Path

from l2proc.algorithms.parameters import describe
from l2proc.product import reference

DOCS = Path(__file__).parent
TABLE = re.compile(r"<!-- parameters: ([\w.]+)\.(\w+) -->\n.*?<!-- end -->", re.DOTALL)


def _number(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_number, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


def _table(marker: re.Match[str]) -> str:
    parameters = getattr(import_module(f"l2proc.algorithms.{marker[1]}"), marker[2])
    rows = [
        f"| `{name}` | {_number(value)} | {unit} | {meaning} | {origin} |"
        for name, value, unit, meaning, origin in describe(parameters)
    ]
    head = [
        marker[0].partition("\n")[0],
        f"| `{marker[2]}` | value | unit | meaning | origin |",
        "|---|---|---|---|---|",
    ]
    return "\n".join([*head, *rows, "<!-- end -->"])


def current_pages() -> dict[Path, str]:
    pages = {path: TABLE.sub(_table, path.read_text(encoding="utf-8")) for path in sorted(DOCS.rglob("*.md"))}
    return pages | {DOCS / "variables.md": "\n".join(reference.lines()) + "\n"}


if __name__ == "__main__":
    for path, text in current_pages().items():
        path.write_text(text, encoding="utf-8")
