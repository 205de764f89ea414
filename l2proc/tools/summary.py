"""What a product holds, its flag counts, and how it was made."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

PROVENANCE = ("source", "history", "format_version", "input_files", "settings", "model_hashes", "fingerprint")


def describe(product: xr.Dataset) -> Iterator[str]:
    about = product.attrs
    yield about["title"]
    yield f"{about.get('platform', 'all platforms')}, {about['time_coverage_start']} to {about['time_coverage_end']}"
    yield ", ".join(f"{name}: {size}" for name, size in product.sizes.items())
    yield from ("", f"{'variable':44}{'units':14}{'valid %':>8}{'least':>11}{'median':>11}{'most':>11}")
    flags = {str(name): variable for name, variable in product.variables.items() if "flag_meanings" in variable.attrs}
    for name, variable in product.variables.items():
        if name not in flags and variable.dtype.kind == "f":
            valid = variable.values[np.isfinite(variable.values)]
            figures = "".join(f"{x:11.4g}" for x in np.percentile(valid, [0, 50, 100])) if valid.size else ""
            share = 100 * valid.size / max(variable.size, 1)
            yield f"{name:44}{variable.attrs.get('units', ''):14}{share:8.1f}{figures}"
    for name, variable in flags.items():
        yield from ("", name)
        values, bits = variable.values, "flag_masks" in variable.attrs
        for meaning, code in zip(
            variable.attrs["flag_meanings"].split(),
            variable.attrs["flag_masks" if bits else "flag_values"],
            strict=True,
        ):
            count = np.count_nonzero(values & code if bits else values == code)
            if count or not bits:
                yield f"  {meaning:26}{count:10d}{100 * count / max(values.size, 1):7.1f} %"
    yield ""
    for name in (*PROVENANCE, *(name for name in about if name.endswith("_source"))):
        value = about.get(name, "")
        if name in ("settings", "model_hashes") and value:
            yield from (f"{name}:", *(f"  {key}: {entry}" for key, entry in json.loads(value).items()))
        elif value:
            yield f"{name}: {value}"
