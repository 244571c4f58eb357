"""Models on their way from stormpy. Each becomes the bytes of a file, with what that file cannot hold beside them."""

import json
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._storm_text import is_instance, text_of

# Storm rounds the fractions of a JANI model to doubles. One with a denominator up to this is recognised again: two such
# fractions differ by at least 1e-12.
_LARGEST_DENOMINATOR = 10**6
# Up to this size, a double's error is well below that difference.
_LARGEST_RECOGNISED = 1000

# In DRN, Storm quotes only labels with blanks, so `!(up)` would be read as an exit rate. Quoted text is passed over.
_NEGATED_LABEL = re.compile(rb'"[^"\n]*"|(?<= )(!\(\S*)')


@dataclass(frozen=True)
class Export:
    """A stormpy model as plain data. The library's `Handover` describes the fields."""

    name: str
    format: str
    content: bytes = field(repr=False)
    reward_names: list[str] = field(default_factory=list)
    variables: list[tuple[str, bool, list[int]]] = field(default_factory=list, repr=False)
    rewards_are_unordered: bool = False
    default_reward: str | None = None
    labels_are_conditions: bool = False
    is_exact: bool = False


def unwrapped(model: Any) -> Any:
    """The program or JANI model in a `SymbolicModelDescription`. Anything else stays."""
    if is_instance(model, "io.SymbolicModelDescription") and model.has_model():
        return model.as_prism_program() if model.is_prism_program() else model.as_jani_model()
    return model


def is_jani(model: object) -> bool:
    return is_instance(model, "io.JaniModel")


def export(model: Any, jani_properties: Mapping[str, Any]) -> Export | None:
    """None if it is no model of stormpy's."""
    if is_instance(model, "io.PrismProgram"):
        return _program(model)
    if is_jani(model):
        return _jani(model, jani_properties)
    if is_instance(model, "gspn.GSPN"):
        raise InputError(
            "a GSPN object is not supported\n  hint: give its file, or stormpy.gspn.build_jani_model of it"
        )
    if "stormpy" in sys.modules and hasattr(model, "is_sparse_model"):
        return _built(model)
    return None


def _written(write: Callable[[Path], None]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model")
        try:
            write(path)
        except Exception as error:
            raise InputError(f"Storm cannot export the model: {error}\n  hint: give the model's file") from error
        return path.read_bytes()


def _program(program: Any) -> Export:
    # For Storm, `R` without a name is the reward without a name. For PRISM, it is the first.
    is_contested = any(not reward.name for reward in list(program.reward_models)[1:])
    content = text_of(program).encode()
    return Export("the stormpy program", "prism-language", content, rewards_are_unordered=is_contested)


def _unrounded(text: str) -> object:
    """A JSON number of Storm's as a JANI expression."""
    double = float(text)
    simple = Fraction(double).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(double) > _LARGEST_RECOGNISED or float(simple) != double or simple == Fraction(text):
        return double
    return {"op": "/", "left": simple.numerator, "right": simple.denominator}


def _jani(model: Any, properties: Mapping[str, Any]) -> Export:
    io = sys.modules["stormpy"].io
    content = _written(lambda path: io.export_jani_to_file(path, model, properties.values(), compact=True))
    document = json.loads(content, parse_float=_unrounded)
    for entry, name in zip(document.get("properties", []), properties, strict=True):
        entry["name"] = name
    return Export("the stormpy JANI model", "jani", json.dumps(document).encode(), rewards_are_unordered=True)


def _refuse_other_kinds(model: Any) -> None:
    if not model.is_sparse_model:
        raise InputError("symbolic models are not supported\n  hint: give the program, or build a sparse model")
    kinds = {
        "parametric": model.supports_parameters,
        "interval": model.supports_uncertainty,
        "partially observable": model.is_partially_observable,
    }
    for kind, holds in kinds.items():
        if holds:
            raise InputError(f"{kind} models are not supported\n  hint: build a sparse DTMC, CTMC, MDP or MA")


def _variables(model: Any) -> list[tuple[str, bool, list[int]]]:
    if not model.has_state_valuations():
        return []
    valuations = model.state_valuations
    columns = []
    for variable in sorted(valuations.get_all_variables(), key=lambda variable: variable.name):
        if variable.has_boolean_type() or variable.has_integer_type():
            values = [int(value) for value in valuations.get_values_states(variable)]
            columns.append((variable.name, variable.has_boolean_type(), values))
    return columns


def _drn(model: Any) -> bytes:
    """The rewards get numbers for names, since DRN loses a name that is empty or has a blank."""
    if any(reward.has_transition_rewards for reward in model.reward_models.values()):
        raise InputError("an exact model cannot bring rewards on branches\n  hint: make them state-action rewards")
    content = _written(lambda path: sys.modules["stormpy"].io.export_to_drn(model, path))
    if any(label.startswith("!(") for label in model.labeling.get_labels()):
        content = _NEGATED_LABEL.sub(lambda found: b'"%s"' % found[1] if found[1] else found[0], content)
    listed = "".join(f"{name} " for name in model.reward_models)
    numbered = " ".join(f"r{number}" for number in range(len(model.reward_models)))
    section = f"@reward_models\n{listed}\n".encode()
    if section not in content:
        raise InputError("Storm lists the model's rewards in an unknown order\n  hint: give the model's file")
    return content.replace(section, f"@reward_models\n{numbered}\n".encode(), 1)


def _built(model: Any) -> Export:
    """A sparse model with the numbers of its states, and its doubles or fractions bit for bit."""
    _refuse_other_kinds(model)
    names = list(model.reward_models)
    # Storm cannot write fractions to UMB.
    is_exact = bool(model.is_exact)
    unnamed = "reward1" if is_exact else "default"
    if "" in names and unnamed in names:
        raise InputError(f"the reward without a name clashes with `{unnamed}`\n  hint: give it a name")
    return Export(
        "the stormpy model",
        "drn" if is_exact else "umb",
        _drn(model) if is_exact else _written(lambda path: sys.modules["stormpy"].io.export_to_umb(model, path)),
        reward_names=[name or unnamed for name in names] if is_exact else [],
        variables=_variables(model) if is_exact else [],
        rewards_are_unordered=True,
        default_reward=unnamed if "" in names else None,
        labels_are_conditions=True,
        is_exact=is_exact,
    )
