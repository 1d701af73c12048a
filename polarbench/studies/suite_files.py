"""From a suite's file to checked values. Every complaint names its key."""

from __future__ import annotations

import contextlib
import dataclasses
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from polarbench.errors import InputError, unknown
from polarbench.io.input_file import InputFile

_PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
_SHIPPED = (_PACKAGE if any(_PACKAGE.glob("suites/*.toml")) else _PACKAGE.parent) / "suites"
_MAX_LINES = 20_000
_DESCRIPTIONS = {str: "text", int: "a number", float: "a number", bool: "true or false"}
_DESCRIPTIONS |= {list: "a list", dict: "a table"}

NUMBER, LEVELS = (int, float), (str, int, float, list)


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}


def locate(name: str) -> Path:
    if not Path(name).is_file() and name.lower() in shipped():
        return shipped()[name.lower()]
    if not Path(name).exists() and not re.search(r"[./\\]", name):
        raise unknown("suite", name, shipped())
    return Path(name)


@dataclasses.dataclass(frozen=True)
class Table:
    """A TOML table that knows where it is."""

    file: InputFile
    prefix: str
    values: Mapping[str, Any]

    @contextlib.contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.file.error(f"{self.prefix}{key}: {error}") from None

    def checked(self, kinds: Mapping[str, tuple[type, ...]]) -> Table:
        """The table under the spellings of `kinds`. Keys ignore case, and take _ for -."""
        values = {}
        for key, value in self.values.items():
            name = key.lower().replace("_", "-")
            with self.blaming(key):
                if name not in kinds:
                    raise unknown("key", key, kinds)
                if name in values:
                    raise InputError("it is given twice: keep one")
                if type(value) not in kinds[name]:
                    wanted = " or ".join(dict.fromkeys(_DESCRIPTIONS[each] for each in kinds[name]))
                    raise InputError(f"give {wanted}, not {value!r}")
            values[name] = value
        return Table(self.file, self.prefix, values)

    def inner(self, key: str, values: Mapping[str, Any] | None = None) -> Table:
        return Table(
            self.file,
            f"{self.prefix}{key}.",
            self.values.get(key, {}) if values is None else values,
        )


def read_toml(path: Path) -> Table:
    file, lines = InputFile(path), []
    for number, line in file.lines():
        if number > _MAX_LINES:
            raise file.error(f"a suite has at most {_MAX_LINES} lines")
        if "\ufffd" in line and not line.lstrip().startswith("#"):
            raise file.error("a character is in an unknown encoding: save it as UTF-8", number)
        lines.append(line)
    try:
        return Table(file, "", tomllib.loads("\n".join(lines) + "\n"))
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if not place:
            raise file.error(f"it is not valid TOML: {error}") from None
        text = lines[min(int(place[1]), len(lines)) - 1].strip()
        hint = ". Write decimals with a point" if re.search(r"\d,\d|\d;", text) else ""
        cause = f"{text[:60]!r} is not valid TOML: {str(error).replace(place[0], '')}{hint}"
        raise file.error(cause, int(place[1])) from None
