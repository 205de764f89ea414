"""The product reference, from the tables of variables and flags: `python -m l2proc.product.reference`."""

from collections.abc import Iterator

from l2proc.algorithms.flags import MEANINGS
from l2proc.product.variables import VARIABLES


def lines() -> Iterator[str]:
    yield from (
        "# Variables and flags",
        "",
        "`python -m l2proc.product.reference` prints this page. [Products](products.md) says which product holds what.",
    )
    yield from ("", "| variable | units | meaning | standard name |", "|---|---|---|---|")
    for name, variable in VARIABLES.items():
        if not name.endswith("_uncertainty"):
            classes = enumerate(variable.extra["flag_meanings"].split()) if "flag_values" in variable.extra else ()
            meaning = ": ".join(filter(None, [variable.long_name, ", ".join(f"{i} {word}" for i, word in classes)]))
            mark = " ±" if f"{name}_uncertainty" in VARIABLES else ""
            yield f"| `{name}`{mark} | {variable.units or ''} | {meaning} | {variable.standard_name or ''} |"
    yield from ("", "± may come with `NAME_uncertainty`, its 1-sigma error.", "", "## Bits of `status_flag`", "")
    yield from ("| value | name | meaning |", "|---|---|---|")
    yield from (f"| {bit.value} | `{str(bit.name).lower()}` | {meaning} |" for bit, meaning in MEANINGS.items())


if __name__ == "__main__":
    print(*lines(), sep="\n")
