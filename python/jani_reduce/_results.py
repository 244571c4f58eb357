"""What reducing and comparing return."""

import json
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from html import escape
from pathlib import Path
from typing import Any

from . import _native, _picture, _storm
from ._arguments import PathLike
from ._errors import InputError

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
    """A reduced model, as `reduce` returns it."""

    report: dict[str, Any]
    """What was done, as in the JSON report of the command line."""

    def __init__(self, native: _native.Reduction, has_map: bool, exact: bool) -> None:
        self._native, self._has_map, self._exact = native, has_map, exact
        self.report = json.loads(native.report())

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
        files, _ = self._native.write(path, format, fractions, checker, props_out, None)
        return [Path(file) for file in files]

    def to_stormpy(self, *, exact: bool | None = None) -> tuple[Any, dict[str, Any]]:
        """The model as a sparse stormpy model, and its properties by name.

        The model is in doubles, unless `exact` is set or the source was an exact stormpy model.
        """
        exact = self._exact if exact is None else exact
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.umb")
            _, names = self._native.write(path, None, exact, "storm", None, None)
            model, properties = _storm.load(path, exact)
        return model, dict(zip(names, properties, strict=True))

    def state_map(self) -> list[InputState]:
        """What stands for each state of the input, by that state's number. It needs `reduce(..., map=True)`."""
        if not self._has_map:
            raise InputError("no state map was recorded\n  hint: call reduce with map=True")
        with tempfile.TemporaryDirectory() as folder:
            self._native.write(Path(folder, "model.dot"), None, False, None, None, Path(folder, "map.json"))
            states = json.loads(Path(folder, "map.json").read_text(encoding="utf-8"))["states"]
        return [
            InputState(
                it["values"], it["image"] and {part["state"]: Fraction(part["probability"]) for part in it["image"]}
            )
            for it in states
        ]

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
