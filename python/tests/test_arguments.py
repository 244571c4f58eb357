"""Wrong arguments, and the words in which messages speak of arguments."""

import logging
import re

import jani_reduce
import pytest
from jani_reduce._messages import reworded

OPTION = re.compile(r"(^|\s)(--[a-z]|-[a-z]\b)")


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("constants", "N"),
        ("constants", [("N", 4)]),
        ("constants", {"N": None}),
        ("constants", {"N": 2.5}),
        ("constants", {"N": float("nan")}),
        ("constants", {4: 4}),
        ("labels", ["down"]),
        ("labels", {"down": 1}),
        ("labels", {"down": "1 +"}),
        ("properties", [1]),
        ("properties", 1),
        ("props", 1),
        ("props", [None]),
        ("props", {"p": 0.5}),
        ("props", {"p": ""}),
        ("props", ["P=? [F"]),
        ("props", ["P=? [F \ud800]"]),
        ("keep", b"down"),
        ("tau", [None]),
        ("equivalence", 1),
        ("equivalence", "fine"),
        ("view", True),
        ("strategy", None),
        ("checker", "modest"),
        ("minimal", "no"),
        ("map", "map.json"),
        ("keep_type", []),
        ("threads", True),
        ("max_states", 1.5),
        ("format", 3),
        ("format", "word"),
        ("net", 1),
    ],
)
def test_reduce_names_the_wrong_argument(argument, value):
    with pytest.raises(jani_reduce.InputError, match=argument) as caught:
        jani_reduce.reduce("gambler.prism", **{"constants": {"N": 4}, argument: value})
    assert not OPTION.search(str(caught.value))


@pytest.mark.parametrize(
    ("argument", "value"), [("path", None), ("format", 1), ("fractions", "yes"), ("props_out", 1), ("checker", "x")]
)
def test_write_names_the_wrong_argument(argument, value):
    with pytest.raises(jani_reduce.InputError, match=argument):
        jani_reduce.reduce("pumps.jani").write(**{"path": "o.umb", argument: value})


@pytest.mark.parametrize(
    ("source", "options", "phrase"),
    [
        ("gambler.prism", {}, 'constants={"N": <int>}'),
        ("pumps.jani", {"max_states": 2}, "max_states="),
        ("pumps.jani", {"view": "open", "properties": "OutageInWeek"}, 'view="closed"'),
        ("pumps.jani", {"props": {"p": "P=? [X true]"}, "equivalence": "weak"}, 'equivalence="strong"'),
    ],
)
def test_hints_speak_of_arguments(source, options, phrase):
    with pytest.raises(jani_reduce.Error) as caught:
        jani_reduce.reduce(source, **options)
    assert phrase in str(caught.value)
    assert not OPTION.search(str(caught.value))


def test_warnings_speak_of_arguments(caplog):
    with caplog.at_level(logging.WARNING, "jani_reduce"):
        jani_reduce.reduce("pumps.jani", tau="repair")
    assert "tau= has no effect" in caplog.text


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("add -c N=<int>,p=<real>", 'add constants={"N": <int>, "p": <real>}'),
        ("with --prop, or convert with -e none", 'with props=, or convert with equivalence="none"'),
        ("fewer properties (-p), or --to drn", 'fewer properties (properties=), or format="drn"'),
        ("as --to says; --fractions writes them", "as format= says; fractions=True writes them"),
        ("pick one with --net NAME", "pick one with net="),
        ("m.prism: --label up: unknown", 'm.prism: labels["up"]: unknown'),
        ("a-p.prism: unknown name `x -p y`\n  | x = 1 -c * 2", None),
    ],
)
def test_options_are_reworded_and_quotations_are_not(message, expected):
    assert reworded(message) == (expected or message)
