"""Checks the arguments of the public functions, and turns them into the plain data that the native half takes."""

import numbers
import operator
import os
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ._errors import InputError
from ._numbers import format_fraction
from ._storm_text import is_formula, is_instance, is_property, text_of

PathLike = str | os.PathLike[str]
Names = str | Iterable[str]
# `Any` stands for stormpy's classes, which have no type stubs.
Constants = str | Mapping[Any, Any]


def wrong(argument: str, value: object, wanted: str) -> InputError:
    return InputError(f"{argument} is {reprlib.repr(value)}\n  hint: give {wanted}")


def text(argument: str, value: object, wanted: str = "a string") -> str:
    if not isinstance(value, str):
        raise wrong(argument, value, wanted)
    try:
        value.encode()
    except UnicodeEncodeError:
        raise wrong(argument, value, "valid Unicode") from None
    return value


def optional_text(argument: str, value: object) -> str | None:
    return None if value is None else text(argument, value, "a string, or None")


def path(argument: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise wrong(argument, value, "a path")
    return os.fsdecode(value)


def is_truth(value: object) -> bool:
    """Whether it is a Boolean. Those of NumPy are no `bool`."""
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", None) == "b"


def switch(argument: str, value: object) -> bool:
    if value is None:
        return False
    # Any string would be true, also "no" and the name of a file. NumPy's Booleans are no `bool`.
    is_scalar = isinstance(value, int) or getattr(value, "ndim", None) == 0
    if not is_scalar or value not in (True, False):
        raise wrong(argument, value, "True or False")
    return bool(value)


def count(argument: str, value: object) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 < int(value) < 2**63:
        raise wrong(argument, value, "a positive whole number, or None")
    return operator.index(value)


def listed(argument: str, value: object, wanted: str) -> list[Any]:
    """The items of a collection. A string, or one of stormpy's properties or formulas, is a single item."""
    if value is None:
        return []
    if isinstance(value, str) or is_property(value) or is_formula(value):
        return [value]
    if isinstance(value, bytes) or not isinstance(value, Iterable):
        raise wrong(argument, value, wanted)
    # The order of a set changes from run to run, and would change the result's bytes.
    return sorted(value, key=str) if isinstance(value, set | frozenset) else list(value)


def names(argument: str, value: object) -> list[str]:
    items = listed(argument, value, "a name, or a list of names")
    return [text(f"{argument}[{position}]", item, "a name") for position, item in enumerate(items)]


def _constant_value(name: str, value: object) -> str:
    if isinstance(value, str):
        return text(f"constants[{name!r}]", value)
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return format_fraction(Fraction(value))
    if isinstance(value, numbers.Real | Decimal) or getattr(value, "ndim", None) == 0:
        return str(value).lower()
    if is_instance(value, "Rational") or is_instance(value, "expressions.Expression"):
        return str(value)
    raise wrong(f"constants[{name!r}]", value, "a bool, an int, a float, a fraction or a string")


def constants(given: object) -> list[tuple[str, str]]:
    """Each constant with its value as text."""
    wanted = 'a dict such as {"N": 4}, or a string such as "N=4,p=0.1"'
    if given is None:
        return []
    values = []
    if isinstance(given, str):
        for setting in filter(str.strip, text("constants", given).split(",")):
            name, equals, value = setting.partition("=")
            if not equals:
                raise wrong("constants", given, wanted)
            values.append((name.strip(), value.strip()))
    elif isinstance(given, Mapping):
        for key, value in given.items():
            is_named = is_instance(key, "expressions.Variable") or is_instance(key, "io.PrismConstant")
            name = key.name if is_named else text("a key of constants", key, "a name")
            values.append((name, _constant_value(name, value)))
    else:
        raise wrong("constants", given, wanted)
    return values


def labels(given: object) -> list[tuple[str, str]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise wrong("labels", given, 'a dict such as {"full": "x=3"}; to keep labels of the model, use keep=')
    conditions = []
    for name, condition in given.items():
        written = text_of(condition) if is_formula(condition) else condition
        conditions.append((text("a key of labels", name), text(f"labels[{name!r}]", written, 'a condition, as "x=3"')))
    return conditions


@dataclass(frozen=True)
class Settings:
    """What is observed, and how hard the tool tries."""

    properties: list[str]
    keep: list[str]
    labels: list[tuple[str, str]]
    equivalence: str | None
    view: str | None
    actions: bool
    tau: list[str]
    strategy: str
    checker: str | None
    minimal: bool
    keep_type: bool
    map: bool
    max_states: int | None
    threads: int | None


def settings(**given: object) -> Settings:
    """Checks arguments by their names. Those that are left out get their defaults."""
    return Settings(
        properties=names("properties", given.get("properties")),
        keep=names("keep", given.get("keep")),
        labels=labels(given.get("labels")),
        equivalence=optional_text("equivalence", given.get("equivalence")),
        view=optional_text("view", given.get("view")),
        actions=switch("actions", given.get("actions", False)),
        tau=names("tau", given.get("tau")),
        strategy=text("strategy", given.get("strategy", "auto")),
        checker=optional_text("checker", given.get("checker")),
        minimal=switch("minimal", given.get("minimal", False)),
        keep_type=switch("keep_type", given.get("keep_type", False)),
        map=switch("map", given.get("map", False)),
        max_states=count("max_states", given.get("max_states")),
        threads=count("threads", given.get("threads")),
    )
