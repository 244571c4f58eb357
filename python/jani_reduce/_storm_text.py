"""Turns what stormpy prints of its programs, expressions and properties into text that means the same when read."""

import re
import sys
from typing import Any

from ._errors import InputError

_FILTERS = {
    "the values": "values",
    "the maximum": "max",
    "the minimum": "min",
    "the minumum": "min",
    "the average": "avg",
    "the sum": "sum",
    "the number of": "count",
    "the argmax": "argmax",
    "the argmin": "argmin",
    "whether there exists a state in": "exists",
    "whether for all states in": "forall",
}

# Storm prints x / (1/3) as `x / 1/3`: a division has blanks, and a literal fraction has none.
_FRACTION = r"(?P<fraction>\b\d+/\d+\b)"
# It joins a bound to its operator, as in `Urew{"cost"}<=3` and `Usteps<=3`.
_JOINED_OPERATOR = r"(?P<operator>(?<=[ \[])[UC])(?=rew[{<>\[]|steps[<>\[])"
_QUIRKS = re.compile(f'"[^"]*"|{_FRACTION}|{_JOINED_OPERATOR}')


def is_instance(value: object, path: str) -> bool:
    """Whether the value is of a class such as `logic.Property`. If stormpy is not imported yet, it cannot be."""
    found: Any = sys.modules.get("stormpy")
    for name in path.split("."):
        found = getattr(found, name, None)
    return isinstance(found, type) and isinstance(value, found)


def is_property(value: object) -> bool:
    return is_instance(value, "logic.Property")


def is_formula(value: object) -> bool:
    return is_instance(value, "logic.Formula") or is_instance(value, "expressions.Expression")


def _repair(found: re.Match[str]) -> str:
    if found["fraction"]:
        return f"({found[0]})"
    return found[0] + " " if found["operator"] else found[0]


def text_of(value: object) -> str:
    """The text of a program, a formula or an expression."""
    return _QUIRKS.sub(_repair, str(value))


def _declaration(constant: Any) -> str:
    kind = "bool" if constant.has_boolean_type() else "int" if constant.has_integer_type() else "double"
    return f"const {kind} {constant.name}; "


def property_text(given: Any) -> str:
    """The text of a property with its open constants and its filter, which stormpy shows only in a sentence."""
    formula = given.get_raw_formula()
    sentence = str(given).removeprefix(f"({given.get_name()}): Obtain ")
    function, _, states = sentence.removesuffix(f"'-states with values described by '{formula}'").partition(" of the '")
    if function not in _FILTERS:
        raise InputError(f"props: cannot tell the filter of {sentence:.200}\n  hint: give the property as text")
    text = text_of(formula)
    if (_FILTERS[function], states) != ("values", '"init"'):
        text = f"filter({_FILTERS[function]}, {text}, {text_of(states)})"
    return "".join(sorted(map(_declaration, given.get_undefined_constants()))) + text


def needs_jani(given: Any) -> bool:
    """Whether a property has what only JANI can say: how a reward accumulates, or an expression as a reward."""
    accumulation = r"(F |C|rew)\[(steps|time|exit|, )*\]"
    reward_expression = r'\{"(?![A-Za-z_]\w*"\})[^"]*"\}'
    return bool(re.search(f"{accumulation}|{reward_expression}", str(given.get_raw_formula())))
