"""What lifting returns: values and a policy in the input's own states and actions."""

from __future__ import annotations

import json
import numbers
import tempfile
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from . import _arguments, _messages, _native, _to_storm
from ._arguments import Constants, PathLike
from ._errors import InputError
from ._numbers import format_fraction, parse_fraction

State = Mapping[str, bool | int | float | Fraction | str] | int


def _native_value(name: str, value: Any) -> bool | int | str | tuple[str]:
    if isinstance(value, str):
        return value
    if _arguments.is_truth(value):
        return bool(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return int(value)
    if isinstance(value, Fraction):
        return (format_fraction(value),)
    if isinstance(value, float | Decimal) and Decimal(value).is_finite():
        return (format_fraction(Fraction(str(value))),)
    raise _arguments.wrong(f"state[{name!r}]", value, "a bool, an int, a fraction or the name of a location")


class Lifted:
    """A property's value in the input's states, and an optimal policy. It can be pickled.

    A *state* is a dict with the value of each variable. If the input lists its states, as a sparse model of stormpy
    does, it may also be a state's number.
    """

    property: str
    """The name of the property."""
    has_policy: bool
    """Whether there are actions: the input has choices, and the property has an optimal policy without memory."""

    def __init__(self, native: _native.Lifted, property: str, are_truths: bool, again: Callable[[], Lifted]) -> None:
        self._native = native
        self._are_truths = are_truths
        self._again = again
        self.property = property
        self.has_policy = native.has_policy()

    def __reduce__(self) -> tuple[Callable[[], Lifted], tuple[()]]:
        return self._again, ()

    def __repr__(self) -> str:
        return f"<Lifted: {'values and a policy' if self.has_policy else 'values'} for {self.property!r}>"

    def value(self, state: State) -> float | None:
        """The property's value in a state; None if the reduced model does not tell it."""
        value: float | None = self._row(state)["value"]
        return value

    def action(self, state: State) -> str | None:
        """The name of an optimal action; None if there is nothing to choose, or the step has no name."""
        action: str | None = self._row(state)["action"]
        return action

    def table(self, *, all: bool = False) -> list[dict[str, Any]]:
        """A dict for each state that the policy reaches, with `values`, `value`, `action` and `commands`.

        With `all`, or if there is no policy, it lists each state that the search visits.
        """
        return [self._as_dict(row) for row in self._native.rows(_arguments.switch("all", all))]

    def write(self, path: PathLike, *, all: bool = False) -> list[Path]:
        """Writes the table: as JSON if the name ends in .json, and else as CSV."""
        table = _arguments.path("path", path)
        return self._native.write(table, _arguments.switch("all", all), None, None, False, None)

    def write_chain(
        self, path: PathLike, *, format: str | None = None, fractions: bool = False, checker: str | None = None
    ) -> list[Path]:
        """Writes the input under the policy, with its variables and the property. Returns the names of all files."""
        return self._native.write(
            None,
            False,
            _arguments.path("path", path),
            _arguments.optional_text("format", format),
            _arguments.switch("fractions", fractions),
            _arguments.optional_text("checker", checker),
        )

    def to_stormpy(self, *, exact: bool = False, constants: Constants | None = None) -> tuple[Any, dict[str, Any]]:
        """The input under the policy as a sparse stormpy model with state valuations, and the property by its name."""
        exact = _arguments.switch("exact", exact)
        with tempfile.TemporaryDirectory() as folder, _messages.keeping_property_names():
            path = Path(folder, "chain.umb")
            self._native.write(None, False, path, None, exact, "storm")
            chain, properties = _to_storm.load(path, exact, _arguments.constants(constants), variables=True)
        return chain, {self.property: properties[0]} if properties else {}

    def _row(self, state: object) -> dict[str, Any]:
        if isinstance(state, Mapping):
            names = [_arguments.text("a key of state", name, "the name of a variable") for name in state]
            row = self._native.row([(name, _native_value(name, state[name])) for name in names])
        elif isinstance(state, numbers.Integral) and not isinstance(state, bool) and 0 <= int(state) < 2**63:
            row = self._native.row_at(int(state))
        else:
            raise _arguments.wrong("state", state, 'a dict of all variables, such as {"x": 0, "done": False}')
        if row is None:
            raise InputError(
                f"state: no path gets to {state!r:.200} before the property is decided\n"
                "  hint: table(all=True) lists the states"
            )
        return self._as_dict(row)

    def _as_dict(self, row: _native.Row) -> dict[str, Any]:
        variables, value, action, commands = row
        return {
            "values": {name: parse_fraction(it[0]) if isinstance(it, tuple) else it for name, it in variables},
            "value": bool(value) if self._are_truths and value is not None else value,
            "action": action,
            "commands": [json.loads(command) for command in commands],
        }
