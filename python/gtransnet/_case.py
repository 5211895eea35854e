"""A dict as a case file, and its arrays as the files that it names.

Nothing is checked here that the readers of those files check.
"""

import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from . import _arrays
from ._messages import CaseError
from ._results import Run

Case: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

FILE_KEYS = ("domain.file", "domain.holes", "initial.file", "initial.run")
OF_A_FIELD = r"^field\.[^.]+\.(?=initial\.)"
SUBSECTIONS = r"(field|wall)\.[^.]+|output\.(integrals|means)"


class Staged:
    """A case and its overrides as the command would be given them, with any files that takes in `scratch`."""

    def __init__(self, case: Case, overrides: Mapping[str, Any], scratch: Path) -> None:
        self._scratch = scratch
        self._is_dict = isinstance(case, Mapping)
        self._labels: dict[Path, str] = {}
        self._shape = _shape_in(overrides) or (_shape_in(case) if isinstance(case, Mapping) else None)
        if isinstance(case, Mapping):
            self.path = scratch / "case.toml"
            self.path.write_text("\n".join(self._assignments("", case)), encoding="utf-8")
        elif isinstance(case, (str, os.PathLike)):
            self.path = Path(case)
        else:
            raise CaseError(f"the case is of type {type(case).__name__}; give a file name or a dict")
        self.overrides = [
            f"{key}={'' if value is None else self._written(key, value)}" for key, value in _dotted(overrides)
        ]

    def tidy(self, message: str) -> str:
        """A message about the staged files, as one about the dict and its arrays."""
        if self._is_dict:
            message = re.sub(re.escape(str(self.path)) + r"(:\d+)?: ", "", message)
        is_about_array = any(str(path) in message for path in self._labels)
        for path, label in self._labels.items():
            place = re.escape(str(path)) + r"(?::(\d+))?"
            message = re.sub(place, lambda found: label + _row(", row ", found[1]), message)  # noqa: B023
            message = message.replace(path.name, label).replace(f"{label}: {label}", label)
        if is_about_array and ".csv" not in message:
            message = re.sub(r"\bline (\d+)", lambda found: _row("row ", found[1]), message)
        return message

    def _assignments(self, prefix: str, table: Mapping[Any, Any]) -> list[str]:
        given = {str(name): value for name, value in table.items() if value is not None}
        return [f"{_quoted(name)} = {self._written(prefix + name, value)}" for name, value in given.items()]

    def _written(self, key: str, value: Any) -> str:
        """The TOML for the value of a dotted key."""
        plain = re.sub(OF_A_FIELD, "", key.lower())
        if plain == "initial.file" != key.lower() and isinstance(value, list):
            # One for each member of a family.
            value = [self._as_names(plain, own, f"{key}[{index}]") for index, own in enumerate(value)]
        elif plain in FILE_KEYS:
            value = self._as_names(plain, value, None if plain == key.lower() else key)
        return self._toml(key, value)

    def _toml(self, key: str, value: Any) -> str:
        if hasattr(value, "__array__"):
            if key.lower() == "initial.u" and getattr(value, "ndim", 1) > 0:
                raise CaseError(f"{key}: is an array; give it as initial.file")
            value = _arrays.numeric(key, value).tolist() if getattr(value, "ndim", 1) > 0 else value.item()
        match value:
            case bool():
                return str(value).lower()
            case numbers.Integral() if abs(int(value)) < 2**63:
                return str(int(value))
            case numbers.Real():
                return repr(float(value))
            case str() | os.PathLike():
                return _quoted(os.fspath(value))
            case Mapping():
                return "{" + ", ".join(self._assignments(key + ".", value)) + "}"
            case Sequence() if not isinstance(value, bytes):
                return "[" + ", ".join(self._toml(key, item) for item in value) + "]"
        remedy = "a formula as text" if callable(value) else "a number, text, a list or an array"
        raise CaseError(f"{key}: is of type {type(value).__name__}; give {remedy}")

    def _as_names(self, key: str, value: Any, label: str | None = None) -> Any:
        """The value of a key that names files, with a file for each array."""
        if isinstance(value, (str, os.PathLike)):
            # A dict's file lies in the scratch folder, but its names start from the current one.
            return Path(value).absolute() if self._is_dict else value
        is_array = hasattr(value, "__array__")
        if key == "domain.holes" and label is None:
            if not (getattr(value, "ndim", 0) == 3 or isinstance(value, Sequence)):
                return self._as_names(key, value, key)
            return [self._as_names(key, hole, f"{key}[{index}]") for index, hole in enumerate(value)]
        path = self._scratch / f"array-{len(self._labels)}-"
        if key == "initial.run" and isinstance(value, Run):
            value._write_files(path)
        elif key != "initial.run" and (is_array or key.endswith(".file") and isinstance(value, Sequence)):
            path = _arrays.write(path, key, self._shape, _arrays.numeric(key, value))
        else:
            return value
        self._labels[path] = label or key
        return path


def _dotted(table: Mapping[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    """The values of a dict, with the keys of its sections as in `time.end`."""
    pairs = []
    for name, value in table.items():
        key = f"{prefix}{name}".lower()
        holds_keys = not prefix and "." not in key or re.fullmatch(SUBSECTIONS, key)
        is_section = isinstance(value, Mapping) and holds_keys
        pairs += _dotted(value, f"{prefix}{name}.") if is_section else [(f"{prefix}{name}", value)]
    return pairs


def _shape_in(table: Mapping[str, Any]) -> str | None:
    shapes = (str(value).strip().lower() for key, value in _dotted(table) if key.lower() == "domain.shape")
    return next(shapes, None)


def _row(words: str, line: str | None) -> str:
    """The index of the row on a line of a CSV file, whose first line is the header."""
    return f"{words}{int(line) - 2}" if line else ""


def _quoted(text: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise CaseError(f"{text!r} has letters in an unknown encoding")
    # JSON's escapes are TOML's too, but TOML has one more character that needs one.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
