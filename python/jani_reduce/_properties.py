"""The arguments `props` and `properties`, in all the forms that they may take."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import _arguments
from ._storm_text import is_formula, is_property, property_text, text_of

# `Any` stands for stormpy's properties and formulas.
Props = os.PathLike[str] | str | Iterable[str | Any] | Mapping[str, str | Any] | Any


@dataclass(frozen=True)
class Given:
    """A formula as the user gave it: as text, or as an object of stormpy's."""

    name: str | None
    formula: Any
    origin: str
    """What messages call it."""

    def text(self) -> str:
        if is_property(self.formula):
            return property_text(self.formula)
        if is_formula(self.formula):
            return text_of(self.formula)
        return _arguments.text(self.origin, self.formula, "a formula as a string, or a stormpy property or formula")


@dataclass(frozen=True)
class Questions:
    """What is added to a model's own properties, and what is selected of all."""

    file: str | None
    formulas: list[Given]
    selected: list[object]


def _unique(name: str, earlier: Iterable[Given]) -> str:
    """Storm numbers the nameless properties of each text from 1, so such a number gives way to a free one."""
    taken = {given.name for given in earlier}
    while name.isdecimal() and name in taken:
        name = str(int(name) + 1)
    return name


def extended(formulas: list[Given], argument: str, items: list[Any]) -> list[Given]:
    """The formulas, and then those of an argument. A stormpy property brings its name."""
    formulas = list(formulas)
    for position, item in enumerate(items):
        name = _unique(item.get_name(), formulas) if is_property(item) else None
        formulas.append(Given(name or None, item, f"{argument}[{position}]" if len(items) > 1 else argument))
    return formulas


def _is_file(props: object) -> bool:
    if isinstance(props, str):
        return "[" not in props or os.path.isfile(props)
    return isinstance(props, os.PathLike)


def questions(props: object, properties: object = None) -> Questions:
    """A stormpy property in `properties`, where stormpy's own functions take it, is both added and selected."""
    file = None
    formulas: list[Given] = []
    if _is_file(props):
        file = _arguments.path("props", props)
    elif isinstance(props, Mapping):
        for name, formula in props.items():
            # The keys may be the numbers of a sweep.
            key = str(name) if isinstance(name, int | float) else _arguments.text("a key of props", name, "a name")
            formulas.append(Given(key, formula, f"props[{name!r:.60}]"))
    else:
        formulas = extended([], "props", _arguments.listed("props", props, "formulas in a list or a dict, or a path"))

    selected: list[object] = []
    for item in _arguments.listed("properties", properties, "a name, or a list of names"):
        is_added = any(given.name == item for given in formulas) if isinstance(item, str) else False
        if isinstance(item, str) and "=?" in item and not is_added:
            raise _arguments.wrong("properties", item, "names here, and formulas as props=")
        if not is_property(item):
            selected.append(item)
            continue
        known = [given for given in formulas if given.formula is item]
        if not known:
            known = extended(formulas, "properties", [item])[-1:]
            formulas += known
        selected.append(known[0].name)
    return Questions(file, formulas, selected)
