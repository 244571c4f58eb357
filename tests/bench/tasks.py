"""The tasks of QComp 2020, with the values that QVBS gives for them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
# The competition asked for this relative precision.
PRECISION = 1e-3
# The reference values are those of the fault tree, from which the JANI file differs. See docs/performance.md.
WITHOUT_REFERENCE = {"vgs.5.jani"}


@dataclass
class Task:
    path: Path
    constants: str
    property: str

    def __str__(self) -> str:
        return " ".join(filter(None, [self.path.stem, self.constants, self.property]))

    def is_markov_automaton(self) -> bool:
        return self.path.parents[1].name == "ma"

    def reference(self) -> tuple[float, float] | None:
        """The least and the greatest value that QVBS allows."""
        if self.path.name in WITHOUT_REFERENCE:
            return None
        # Numbers stay text, since some have more digits than Python converts.
        text = (self.path.parent / "index.json").read_text(encoding="utf-8-sig")
        index = json.loads(text, parse_int=str, parse_float=str)
        file = next(file for file in index["files"] if file["file"] == self.path.name)
        wanted = dict(setting.split("=") for setting in self.constants.split(",") if setting)
        for instance in file.get("open-parameter-values", []):
            given = {entry["name"]: str(entry["value"]).lower() for entry in instance.get("values", [])}
            for result in instance.get("results", []):
                if given == wanted and result["property"] == self.property:
                    return bounds(result["value"])
        return None

    def accepts(self, value: float) -> bool:
        reference = self.reference()
        return reference is None or reference[0] * (1 - PRECISION) <= value <= reference[1] * (1 + PRECISION)


def bounds(value: Any) -> tuple[float, float]:
    """QVBS gives a value as a number, an interval, or a fraction with its approximation."""
    if not isinstance(value, dict):
        return float(value), float(value)
    if "approx" in value:
        return bounds(value["approx"])
    return bounds(value["lower"])[0], bounds(value["upper"])[1]


def load(models: Path) -> list[Task]:
    entries = json.loads((HERE / "competition.json").read_text(encoding="utf-8"))
    return [
        Task(models / entry["file"], entry.get("constants", ""), name)
        for entry in entries
        for name in entry["properties"]
    ]
