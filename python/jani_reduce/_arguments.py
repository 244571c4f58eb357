"""Turns the arguments of the public functions into what the native half takes."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from . import _storm
from ._errors import Error, InputError

PathLike = str | os.PathLike[str]
Names = str | Iterable[str]
Constants = Mapping[str, bool | int | float | Fraction | str]
Props = os.PathLike[str] | str | Iterable[str] | Mapping[str, str]


def names(given: Names | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _formulas(props: Props | None) -> tuple[PathLike | None, list[str]]:
    """The property file, if one is meant, and the formulas."""
    if isinstance(props, os.PathLike) or isinstance(props, str) and "[" not in props:
        return props, []
    if isinstance(props, Mapping):
        return None, [f'"{name}": {formula}' for name, formula in props.items()]
    return None, [str(formula) for formula in names(props)]


@contextmanager
def source(
    model: Any, constants: Constants | None, props: Props | None, format: str | None, net: str | None
) -> Iterator[dict[str, object]]:
    """What to read. A stormpy model lies in a temporary file for as long as the context lasts."""
    property_file, formulas = _formulas(props)
    values = [(name, str(value)) for name, value in (constants or {}).items()]
    reading: dict[str, object] = {"net": net, "constants": values, "property_file": property_file, "formulas": formulas}
    if isinstance(model, str | os.PathLike):
        yield reading | {"path": model, "format": format}
    elif _storm.is_model(model):
        with tempfile.TemporaryDirectory() as folder:
            path = _storm.export(model, Path(folder))
            try:
                yield reading | {"path": path, "format": None}
            except Error as error:
                raise type(error)(str(error).replace(str(path), "the stormpy model")) from None
    else:
        raise InputError(f"a {type(model).__name__} is no model\n  hint: give a path, or a sparse stormpy model")


def settings(labels: Mapping[str, str] | None, **others: Any) -> dict[str, object]:
    for key in ("max_states", "threads"):
        if others[key] is not None and not (isinstance(others[key], int) and 0 < others[key] < 2**63):
            raise InputError(f"{key} is {others[key]!r}\n  hint: give a positive whole number, or None")
    lists = {key: names(others.get(key)) for key in ("properties", "keep", "tau")}
    switches = {"minimal": False, "keep_type": False, "map": False}
    defaults: dict[str, object] = {"equivalence": None, "strategy": "auto", "checker": None, **switches}
    return defaults | others | lists | {"labels": list((labels or {}).items())}
