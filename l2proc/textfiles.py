"""Settings, camera files and file lists, as editors save them."""

import codecs
import difflib
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from l2proc.errors import UsageError

LARGEST_YAML = 1 << 20  # bytes


class Section(BaseModel):
    """Part of a YAML file, which refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


Model = TypeVar("Model", bound=Section)


def read_text(path: Path, largest: int) -> str:
    """UTF-8, or UTF-16 with a byte-order mark; anything else is taken as Windows' western code page."""
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from error
    if len(data) > largest:
        raise UsageError(f"{path}: larger than the limit of {largest >> 20} MiB")
    try:
        return data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_yaml(path: Path, model: type[Model]) -> Model:
    try:
        entries = yaml.safe_load(read_text(path, LARGEST_YAML))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise UsageError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from error
    return validate({} if entries is None else entries, model, str(path), path.absolute().parent)


def validate(entries: Any, model: type[Model], source: str, folder: Path) -> Model:
    """Relative paths among the entries start from `folder`."""
    try:
        return model.model_validate(entries, context=folder)
    except ValidationError as error:
        raise UsageError(
            f"{source}: " + "; ".join(_explain(problem, model) for problem in error.errors()[:5])
        ) from None


def _explain(problem: Any, model: type[Section]) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] != "extra_forbidden":
        message = (
            "expected keys with values"
            if problem["type"] == "model_type"
            else problem["msg"].removeprefix("Value error, ")
        )
        return f"{key}: {message}" if key else message
    known = _keys(model)
    near = difflib.get_close_matches(str(problem["loc"][-1]), known, 1)
    return f"unknown key {key!r}" + (f" (did you mean {known[near[0]]!r}?)" if near else "")


def _keys(model: type[BaseModel], prefix: str = "") -> dict[str, str]:
    """The full key for each last part of one."""
    keys = {}
    for name, entry in model.model_fields.items():
        keys[name] = prefix + name
        for kind in getattr(entry.annotation, "__args__", (entry.annotation,)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys |= _keys(kind, f"{prefix}{name}.")
    return keys
