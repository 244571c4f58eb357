"""Shrinks probabilistic models by exact weak bisimulation, so that a model checker gives the same answers sooner.

A *source* is the path of a model in any format that the command line reads, or a PRISM program, a JANI model or
a sparse model of stormpy. Failures raise `Error`, and messages go to the logger `jani_reduce`.
"""

import json
from collections.abc import Mapping
from typing import Any, Literal

from . import _arguments, _native, _properties, _source
from ._arguments import Constants, Names
from ._errors import Error, InputError, LimitError
from ._lifted import Lifted
from ._properties import Props
from ._results import Comparison, InputState, Reduction

__all__ = [
    "Comparison",
    "Error",
    "InputError",
    "InputState",
    "Lifted",
    "LimitError",
    "Reduction",
    "compare",
    "info",
    "reduce",
]
__version__ = _native.VERSION

_View = Literal["closed", "open"]
_Strategy = Literal["auto", "plain", "pruned", "compose", "symbolic"]


def reduce(
    source: Any,
    *,
    constants: Constants | None = None,
    properties: Names | Any | None = None,
    props: Props | None = None,
    keep: Names | None = None,
    labels: Mapping[str, str | Any] | None = None,
    equivalence: Literal["weak", "naive", "strong", "none"] | None = None,
    view: _View | None = None,
    actions: bool = False,
    tau: Names | None = None,
    strategy: _Strategy = "auto",
    minimal: bool = False,
    max_states: int | None = None,
    threads: int | None = None,
    map: bool = False,
    keep_type: bool = False,
    format: str | None = None,
    net: str | None = None,
    checker: Literal["storm", "prism"] | None = None,
) -> Reduction:
    """Shrinks a model, and keeps its properties.

    Args:
        source: A path, or stormpy's PRISM program, JANI model or sparse model.
        constants: The values of open constants, as a dict or as "N=4,p=0.1".
        properties: The names of the properties to preserve; by default all.
        props: Further properties in PRISM's or Storm's syntax: a list, a dict from name to formula, or a file.
            A formula is a string, or stormpy's property or formula.
        keep: Labels, rewards or variables to preserve as well.
        labels: Further labels, each with its condition.
        equivalence: The relation; by default the coarsest that preserves the properties.
        view: Whether labels and rewards are seen (closed), or actions (open).
        actions: Keep the names of actions in the closed view too.
        tau: Actions that are silent in the open view, or with `actions`.
        strategy: How the states are found.
        minimal: Prove the result minimal, however long that takes.
        max_states: Stop at this many states; by default the available memory decides.
        threads: By default one per core. No result depends on it.
        map: Record what `Reduction.state_map` returns. That builds every state of the input.
        keep_type: Do not turn an MA into a CTMC, or an MDP into a DTMC.
        format: The source's format, if neither its name nor its content tells.
        net: The Petri net to read, if the file has several.
        checker: Who will read the result. Properties are spelt for it, or dropped if it cannot be given them.

    Raises:
        InputError: The source or an argument is wrong.
        LimitError: The model is too large.
    """
    questions = _properties.questions(props, properties)
    settings = _arguments.settings(
        labels=labels,
        properties=questions.selected,
        keep=keep,
        equivalence=equivalence,
        view=view,
        actions=actions,
        tau=tau,
        strategy=strategy,
        minimal=minimal,
        max_states=max_states,
        threads=threads,
        map=map,
        keep_type=keep_type,
        checker=checker,
    )
    reading = _source.source("source", source, constants, questions, format, net)
    return Reduction(reading, settings)


def compare(
    a: Any,
    b: Any,
    *,
    constants: Constants | None = None,
    properties: Names | Any | None = None,
    props: Props | None = None,
    keep: Names | None = None,
    labels: Mapping[str, str | Any] | None = None,
    equivalence: Literal["weak", "naive", "strong"] | None = None,
    view: _View | None = None,
    actions: bool = False,
    tau: Names | None = None,
    strategy: _Strategy = "auto",
    max_states: int | None = None,
    threads: int | None = None,
) -> Comparison:
    """Decides exactly whether two sources are equivalent, and says how they differ. The options are those of `reduce`."""
    questions = _properties.questions(props, properties)
    settings = _arguments.settings(
        labels=labels,
        properties=questions.selected,
        keep=keep,
        equivalence=equivalence,
        view=view,
        actions=actions,
        tau=tau,
        strategy=strategy,
        max_states=max_states,
        threads=threads,
    )
    first = _source.source("a", a, constants, questions)
    second = _source.source("b", b, constants, questions)
    relation, used_view, difference = _native.compare(first, second, settings)
    return Comparison(difference is None, difference, relation, used_view)


def info(
    source: Any,
    *,
    constants: Constants | None = None,
    props: Props | None = None,
    view: _View | None = None,
    tau: Names | None = None,
    minimal: bool = False,
    max_states: int | None = None,
    threads: int | None = None,
    format: str | None = None,
    net: str | None = None,
) -> dict[str, Any]:
    """A source's type, size, constants, properties and classes of states, as `jani-reduce info --json` gives them."""
    settings = _arguments.settings(view=view, tau=tau, minimal=minimal, max_states=max_states, threads=threads)
    reading = _source.source("source", source, constants, _properties.questions(props), format, net)
    description: dict[str, Any] = json.loads(_native.info(reading, settings))
    return description
