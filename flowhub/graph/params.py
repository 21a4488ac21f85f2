"""A node's parameters: declaring one, and turning what a file holds into its value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from flowhub.errors import FlowHubError, did_you_mean
from flowhub.graph.paths import locate, locate_exactly
from flowhub.toml.syntax import to_toml

T = TypeVar("T")

_KINDS: dict[object, str] = {
    bool: "bool",
    int: "int",
    float: "float",
    str: "text",
    Path: "path",
    tuple[float, float, float]: "vector",
    list: "list",
    dict: "table",
}
_PLURALS: dict[object, str] = {int: "whole numbers", float: "numbers", str: "names in quotes"}
_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "text": "text in quotes",
    "path": "a path in quotes",
    "vector": "three numbers, as in [0, 1, 0]",
    "list": "a list",
    "table": 'a table, as in { name = "value" }',
}


@dataclass(frozen=True)
class Param:
    default: Any
    help: str = ""
    unit: str = ""
    min: float | None = None
    max: float | None = None
    restart: bool = False
    writes: tuple[str, ...] = ()
    picks_input: bool = False
    check: Callable[[Any], object] | None = None
    is_folder: bool = False
    # From the class that declares it:
    name: str = ""
    annotation: Any = None
    kind: str = ""
    choices: tuple[Any, ...] = ()  # with `picks_input`, the names of wires inside a subgraph

    def __get__(self, node: object, owner: type | None = None) -> Any:
        """A node that was made by hand, as in a test, has the default."""
        return self.default

    def declared(self, name: str, annotation: Any) -> Param:
        """This parameter under its name and type. Raises TypeError for a type that a file cannot hold."""
        if not isinstance(self.writes, tuple):
            raise TypeError(f'parameter {name!r}: writes must be a tuple of extensions, such as (".csv",)')
        options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
        main = next(option for option in options if option is not type(None))
        if get_origin(main) is Literal:
            return replace(self, name=name, annotation=annotation, kind="choice", choices=get_args(main))
        kind = _KINDS.get(main) or _KINDS.get(list if get_origin(main) is tuple else get_origin(main))
        if kind is None:
            raise TypeError(f"parameter '{name}': a graph file cannot hold a {annotation}")
        return replace(self, name=name, annotation=annotation, kind=kind)

    @property
    def is_typed(self) -> bool:
        return self.annotation is not Any

    @property
    def also_takes_numbers(self) -> bool:
        return self.kind == "choice" and float in get_args(self.annotation)

    @property
    def items(self) -> str:
        """What a list holds, if that is simple to say."""
        item = next(iter(get_args(self.annotation)), None) if self.kind == "list" else None
        return ", ".join(map(to_toml, get_args(item))) if get_origin(item) is Literal else _PLURALS.get(item, "")

    @property
    def stored_default(self) -> Any:
        """The default as a file would hold it; None if a file cannot."""
        if isinstance(self.default, Path):
            return self.default.as_posix() if self.default.name else ""
        return list(self.default) if isinstance(self.default, tuple) else self.default

    def convert(self, stored: object, folder: Path) -> Any:
        """The value that a node gets for what a file holds. Raises FlowHubError if it does not fit."""
        if stored is None:
            return None
        if self.kind == "choice" and isinstance(stored, str):
            stored = next((choice for choice in self.choices if str(choice).lower() == stored.lower()), stored)
        if self.kind == "int" and isinstance(stored, float) and stored.is_integer():
            stored = int(stored)
        if self.kind == "path" and isinstance(stored, str):
            return self._locate(stored, folder)
        try:
            value = msgspec.convert(stored, str if self.kind == "path" else self.annotation)
        except (msgspec.ValidationError, UnicodeError):
            raise FlowHubError(f"{self.name} must be {self._expected}, not {self._shown(stored)}") from None
        for number in value if isinstance(value, list | tuple) else [value]:
            if isinstance(number, int | float):
                self._require_in_range(number)
        if self.check:
            try:
                self.check(value)
            except FlowHubError as error:
                raise FlowHubError(f"{self.name}: {error}") from error
        return value

    @property
    def _expected(self) -> str:
        if self.kind == "list" and self.items:
            return f"a list of {self.items}"
        if self.kind != "choice":
            return _EXPECTED[self.kind]
        return f"one of {', '.join(map(to_toml, self.choices))}" + " or a number" * self.also_takes_numbers

    def _shown(self, stored: object) -> str:
        hint = did_you_mean(stored, map(str, self.choices)) if isinstance(stored, str) else ""
        if self.kind == "vector" and isinstance(stored, list) and stored[3:] and all(type(n) is int for n in stored):
            hint = "; write decimals with a point"
        return to_toml(stored)[:60] + hint

    def _require_in_range(self, number: float) -> None:
        unit = f" {self.unit}" if self.unit else ""
        if isinstance(number, float) and not math.isfinite(number):
            raise FlowHubError(f"{self.name} must be finite, not {number}")
        if self.min is not None and number < self.min:
            raise FlowHubError(f"{self.name} must be at least {self.min:g}{unit}, not {number}")
        if self.max is not None and number > self.max:
            raise FlowHubError(f"{self.name} must be at most {self.max:g}{unit}, not {number}")

    def _locate(self, stored: str, folder: Path) -> Path | None:
        if not stored and (self.is_folder or not self.writes):
            return None
        if "\0" in stored:
            raise FlowHubError(f"{self.name} is not a valid path")
        path = locate_exactly(stored, folder) if self.writes else locate(stored, folder)
        if self.writes and not self.is_folder and path.suffix.lower() not in self.writes:
            raise FlowHubError(f"{self.name} must end in {', '.join(self.writes)}, unlike '{stored}'")
        return path


def untyped_param(name: str) -> Param:
    """One whose declaration is in a missing plugin or file. It takes any value, typed as in the file."""
    return Param(None, name=name, annotation=Any, kind="table")


def param(
    default: T,
    *,
    help: str = "",
    unit: str = "",
    min: float | None = None,
    max: float | None = None,
    restart: bool = False,
    writes: tuple[str, ...] = (),
    picks_input: bool = False,
    check: Callable[[T], object] | None = None,
    folder: Literal["read", "written"] | None = None,
) -> T:
    """Declare a parameter of a node, whose type is the attribute's annotation.

    With `restart`, a change opens a fresh node in place of the running one. A `Path` names a file to
    read, unless `writes` lists the extensions of a file to write, or it is a `folder`. With `picks_input`, a
    text names one of the nodes that are wired in, or is empty. `check` may refuse a value with a FlowHubError.
    """
    writes = ("",) if folder == "written" else writes
    return Param(default, help, unit, min, max, restart, writes, picks_input, check, bool(folder))  # type: ignore[return-value]
