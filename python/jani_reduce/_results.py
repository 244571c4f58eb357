"""What reducing and comparing return."""

import json
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, cast

from . import _arguments, _messages, _native, _picture, _to_storm, _values
from ._arguments import Constants, PathLike, Settings
from ._errors import Error, InputError
from ._lifted import Lifted
from ._numbers import parse_fraction
from ._source import Source
from ._storm_text import is_property

MOST_DRAWN_STATES, MOST_DRAWN_TRANSITIONS = 20, 60


@dataclass(frozen=True)
class InputState:
    """A state of the input."""

    values: dict[str, bool | int | str]
    """Its variables, if the input has any."""
    image: dict[int, Fraction] | None
    """The output's states that stand for it, each with its probability; None if there are none."""


@dataclass(frozen=True)
class Comparison:
    """The verdict on two models. It is true if they are equivalent."""

    equivalent: bool
    explanation: str | None
    """How the models differ; None if they do not."""
    equivalence: str
    view: str

    def __bool__(self) -> bool:
        return self.equivalent

    def __str__(self) -> str:
        setting = f"equivalent under {self.equivalence} bisimulation, in the {self.view} view"
        return setting if self.equivalent else f"not {setting}\n{self.explanation}"


class Reduction:
    """A reduced model, as `reduce` returns it. It can be pickled."""

    report: dict[str, Any]
    """What was done, as in the JSON report of the command line."""

    def __init__(self, source: Source, settings: Settings) -> None:
        # With these two, the native half can open and observe the input again.
        self._source = source.anchored()
        self._settings = settings
        self._native, report, inputs = _native.reduce(source, settings)
        self._inputs = [file.absolute() for file in inputs]
        self._saved_map: str | None = None
        self.report = json.loads(report)
        for dropped in self.report["dropped"]:
            dropped["why"] = _messages.reworded(dropped["why"])

    def __getstate__(self) -> dict[str, Any]:
        saved_map = self._map_as_json() if self._settings.map else None
        return vars(self) | {"_native": self._native.to_bytes(), "_saved_map": saved_map}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._native = _native.Reduction.from_bytes(state["_native"], self._settings, self._inputs)

    def write(
        self,
        path: PathLike,
        *,
        format: str | None = None,
        fractions: bool = False,
        props_out: PathLike | None = None,
        checker: str | None = None,
    ) -> list[Path]:
        """Writes the model in the format that the name tells, whole or not at all. Returns the names of all files.

        The properties are spelt for `checker`, "storm" or "prism"; by default for the one that `reduce` was given.
        """
        files, _ = self._native.write(
            _arguments.path("path", path),
            _arguments.optional_text("format", format),
            _arguments.switch("fractions", fractions),
            _arguments.optional_text("checker", checker),
            None if props_out is None else _arguments.path("props_out", props_out),
            None,
        )
        return [Path(file) for file in files]

    def to_stormpy(
        self, *, exact: bool | None = None, constants: Constants | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """The model as a sparse stormpy model, and its properties by name.

        The model is in doubles, unless `exact` is set or the source was an exact stormpy model. `constants` gives
        values to those that stayed open in the properties.
        """
        exact = self._source.is_exact if exact is None else _arguments.switch("exact", exact)
        values = _arguments.constants(constants)
        with tempfile.TemporaryDirectory() as folder, _messages.keeping_property_names():
            path = Path(folder, "model.umb")
            try:
                _, names = self._native.write(path, None, exact, "storm", None, None)
            except Error as error:
                raise type(error)(str(error).replace(str(path), "the result")) from None
            model, properties = _to_storm.load(path, exact, values)
        return model, dict(zip(names, properties, strict=True))

    def lift(self, result: Any, *, property: str | Any | None = None) -> Lifted:
        """Brings a property's values in all states of this model back to the input's states, with an optimal policy.

        `result` is what `stormpy.model_checking` returns, or a list of numbers. `property` names the property, if
        several were kept. The input is searched again, so its file must still be there.
        """
        names = self._native.property_names()
        if is_property(property):
            property = cast(Any, property).get_name()
        if property is None and len(names) == 1:
            property = names[0]
        if not names:
            raise InputError("there is no property to lift\n  hint: call reduce with props=")
        if property not in names:
            raise _arguments.wrong("property", property, f"the one that was checked, of: {', '.join(names):.200}")
        settings = replace(self._settings, properties=[property])
        values = _values.of_all_states(result, self.report["output"]["states"])
        try:
            native = _native.lift(self._source, settings, self._native, values)
        except InputError as error:
            raise InputError(_messages.of_lifting(str(error), self._source.model)) from None
        again = partial(self.lift, values, property=property)
        return Lifted(native, property, are_truths=isinstance(values[0], bool), again=again)

    def state_map(self) -> list[InputState]:
        """What stands for each state of the input, by that state's number. It needs `reduce(..., map=True)`."""
        if not self._settings.map:
            raise InputError("no state map was recorded\n  hint: call reduce with map=True")
        states = []
        for state in json.loads(self._map_as_json())["states"]:
            image = None
            if state["image"] is not None:
                image = {part["state"]: parse_fraction(part["probability"]) for part in state["image"]}
            states.append(InputState(state["values"], image))
        return states

    def _map_as_json(self) -> str:
        if self._saved_map is not None:
            return self._saved_map
        with tempfile.TemporaryDirectory() as folder:
            self._native.write(Path(folder, "model.dot"), None, False, None, None, Path(folder, "map.json"))
            return Path(folder, "map.json").read_text(encoding="utf-8")

    def _summary(self) -> dict[str, str]:
        def size(of: dict[str, Any]) -> str:
            return f"{of['type'].upper()}, {of['states']} states, {of['transitions']} transitions"

        report, proof = self.report, "proven minimal" if self.report["minimal"] else "not proven minimal"
        return {
            "explored": size(report["input"]),
            "output": size(report["output"]),
            "relation": f"{report['equivalence']}, {report['view']} view; {proof}",
            "strategy": "; ".join([report["strategy"], *report["found"]]),
            "kept": ", ".join(report["kept"][:20]) or "the visible actions",
        }

    def __repr__(self) -> str:
        return "<Reduction: {output}; {relation}>".format(**self._summary())

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{key}</th><td style="text-align:left">{escape(text)}</td></tr>'
            for key, text in self._summary().items()
        )
        size = self.report["output"]
        is_small = size["states"] <= MOST_DRAWN_STATES and size["transitions"] <= MOST_DRAWN_TRANSITIONS
        picture = _picture.draw(self._native.states(), self._native.initial_states()) if is_small else ""
        return f"<table>{''.join(rows)}</table>{picture}"
