import math
import pickle
from pathlib import Path

import jani_reduce
import pytest
import stormpy

START = {"x": 0, "y": 0, "lamp": False}


def solved(small, name, **options):
    model, properties = small.to_stormpy(**options)
    return stormpy.model_checking(model, properties[name])


def robot(source="robot.prism", **more):
    return jani_reduce.reduce(source, props={"e": 'R{"energy"}min=? [F "dock"]'} | more)


@pytest.mark.parametrize("exact", [False, True])
def test_a_result_or_its_numbers_give_the_same_policy(exact):
    small = robot()
    result = solved(small, "e", exact=exact)
    for given in (result, list(result.get_value_vector())):
        first = small.lift(given).table()[0]
        assert first.pop("value") == pytest.approx(5.755, rel=1e-4)
        assert first == {"values": START, "action": "north", "commands": [{"module": "robot", "line": 11}]}


@pytest.mark.parametrize("exact", [False, True])
def test_an_infinite_value_comes_with_a_way_to_avoid_the_goal(exact):
    small = robot(e='R{"energy"}max=? [F "dock"]')
    lifted = small.lift(solved(small, "e", exact=exact))
    assert (lifted.value(START), lifted.action(START)) == (math.inf, "blink")


def test_the_chain_has_the_inputs_variables():
    small = robot()
    chain, _ = small.lift(solved(small, "e")).to_stormpy()
    assert {variable.name for variable in chain.state_valuations.get_all_variables()} == set(START)
    assert chain.nr_states == chain.nr_choices == 8


def test_a_sparse_models_states_keep_their_numbers():
    options = stormpy.BuilderOptions(build_full=True)
    model = stormpy.build_model(stormpy.parse_prism_program("robot.prism"), options=options)
    wanted = stormpy.model_checking(model, stormpy.parse_properties('R{"energy"}min=? [F "dock"]')[0])
    small = robot(model)
    lifted = small.lift(solved(small, "e"))
    for state in range(model.nr_states):
        assert lifted.value(state) == pytest.approx(wanted.get_value(state), rel=1e-4)


def test_one_of_several_properties_is_named():
    small = robot(sure='P>=1 [F "dock"]')
    with pytest.raises(jani_reduce.InputError, match="(?s)property.*e, sure"):
        small.lift(solved(small, "e"))
    assert small.lift(solved(small, "e"), property="e").action(START) == "north"
    truths = small.lift(solved(small, "sure"), property="sure")
    assert truths.value(START) is False and not truths.has_policy


def test_a_pickled_result_lifts_and_the_policy_can_be_pickled():
    small = pickle.loads(pickle.dumps(robot()))
    lifted = pickle.loads(pickle.dumps(small.lift(solved(small, "e"))))
    assert lifted.write("policy.csv") == [Path("policy.csv")]
    assert "north" in Path("policy.csv").read_text()


@pytest.mark.parametrize(
    "result, phrase",
    [([1.0], "has 1 values"), (["a"] * 8, r"result\[0\]"), (None, "result is None"), ([1.0] * 8, "not the values")],
)
def test_wrong_values_are_refused(result, phrase):
    with pytest.raises(jani_reduce.InputError, match=phrase):
        robot().lift(result)


@pytest.mark.parametrize(
    "state, phrase",
    [({"x": 0}, "`y`"), (START | {"z": 1}, "`z`"), (START | {"x": 9}, "no path"), ("x=0", "state is"), (0, "numbers")],
)
def test_a_wrong_state_is_refused(state, phrase):
    small = robot()
    with pytest.raises(jani_reduce.InputError, match=phrase):
        small.lift(solved(small, "e")).action(state)
