"""A checker's values for all states of a reduced model, in the forms that `Reduction.lift` takes."""

import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from . import _arguments
from ._errors import InputError

_WANTED = "what stormpy.model_checking returns for the reduced model, or a list with a number for each of its states"


def _of_storm(result: Any) -> list[Any]:
    if not result.is_explicit() or result.is_pareto_curve_check_result():
        raise InputError(f"result has no value for each state\n  hint: give {_WANTED}")
    if not result.is_result_for_all_states():
        raise InputError("result lacks some states\n  hint: check without only_initial_states, and filter nothing")
    if result.is_qualitative():
        truths = result.get_truth_values_vector()
        return [truths.get(state) for state in range(truths.size())]
    return list(result.get_value_vector())


def _number(position: int, value: Any) -> float:
    is_storms = type(value).__module__.startswith("stormpy")
    if is_storms and str(value) in ("inf", "infinity"):
        return math.inf
    if not (is_storms or isinstance(value, numbers.Real | Decimal)):
        raise _arguments.wrong(f"result[{position}]", value, "a number")
    try:
        return float(value)
    except (TypeError, OverflowError):
        raise _arguments.wrong(f"result[{position}]", value, "a number within the range of doubles") from None



def _is_sequence(result: Any) -> bool:
    is_numpy_scalar = getattr(result, "ndim", None) == 0
    is_unordered_or_text = isinstance(result, str | bytes | Mapping | set | frozenset)
    return isinstance(result, Iterable) and not is_numpy_scalar and not is_unordered_or_text


def of_all_states(result: Any, state_count: int) -> list[float] | list[bool]:
    if hasattr(result, "is_result_for_all_states"):
        values = _of_storm(result)
    elif _is_sequence(result):
        values = list(result)
    else:
        raise _arguments.wrong("result", result, _WANTED)
    if len(values) != state_count:
        raise InputError(
            f"result has {len(values)} values, and the reduced model has {state_count} states\n  hint: give {_WANTED}"
        )
    if all(map(_arguments.is_truth, values)):
        return [bool(value) for value in values]
    return [_number(position, value) for position, value in enumerate(values)]
