"""Results that travel between processes, and results with extreme numbers."""

import multiprocessing
import pickle
from pathlib import Path

import jani_reduce
import pytest
import stormpy

ROVER = """mdp
module rover
  x : [0..3];
  [go] x<2 -> 2/7 : (x'=x+1) + 5/7 : (x'=3);
  [wait] x=0 -> 1/2 : (x'=2) + 1/2 : true;
endmodule
label "far" = x=2;
rewards "power" [go] true : 1.5; x=0 : 2; endrewards
"""
QUESTIONS = [
    'const int k; Pmax=? [F<=k+1 "far"]',
    'multi(Pmax=? [F "far"], R{"power"}<=5 [C])',
    'quantile(B, Pmax>0.5 [F{"power"}<=B "far"])',
    'Pmax=? [F "far" || F x=1]',
    'filter(max, R{"power"}min=? [F x>1], x<2)',
    'Pmin=? [G F !"far"]',
    'LRAmax=? ["far"]',
]


def copied(small):
    return pickle.loads(pickle.dumps(small))


def outcome(small, name):
    try:
        return [file.read_bytes() for file in small.write(name)]
    except jani_reduce.InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("pumps.jani", {}),
        ("pumps.jani", {"equivalence": "none", "checker": "storm"}),
        ("sender.aut", {"keep_type": True}),
        ("workshop.pnpro", {"constants": {"N": 3}}),
        ("rover.prism", {"props": QUESTIONS}),
    ],
)
def test_a_pickled_result_writes_the_same_bytes(source, options):
    Path("rover.prism").write_text(ROVER)
    small = jani_reduce.reduce(source, map=True, **options)
    twin = copied(copied(small))
    assert (twin.report, twin.state_map(), twin._repr_html_()) == (small.report, small.state_map(), small._repr_html_())
    assert isinstance(outcome(small, "o.umb"), list)
    for suffix in ("umb", "jani", "drn", "prism", "tra", "aut", "dot"):
        assert outcome(twin, f"o.{suffix}") == outcome(small, f"o.{suffix}")


def gamble(coins):
    return jani_reduce.reduce("gambler.prism", constants={"N": coins}, props={"win": 'P=? [F "rich"]'})


def test_results_and_errors_come_back_from_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        model, properties = pool.apply(gamble, [4]).to_stormpy(exact=True)
        with pytest.raises(jani_reduce.InputError):
            pool.apply(gamble, ["many"])
    assert str(stormpy.model_checking(model, properties["win"]).get_value(model.initial_states[0])) == "4/13"


def test_a_pickled_result_needs_no_input_and_overwrites_none():
    twin = copied(jani_reduce.reduce("pumps.jani"))
    with pytest.raises(jani_reduce.InputError):
        twin.write("pumps.jani")
    Path("pumps.jani").unlink()
    assert "OutageInWeek" in twin.to_stormpy()[1]


def test_a_result_can_open_its_source_again(monkeypatch):
    program = stormpy.parse_prism_program("gambler.prism")
    asked = stormpy.parse_properties('P=? [F "rich"]')
    twins = [copied(jani_reduce.reduce(source, constants="N=4", props=asked)) for source in (program, "gambler.prism")]
    monkeypatch.chdir("..")
    for twin in twins:
        assert jani_reduce.Reduction(twin._source, twin._settings).report["output"] == twin.report["output"]


def test_a_saved_result_that_is_cut_short_is_refused():
    state = jani_reduce.reduce("pumps.jani").__getstate__()
    with pytest.raises(jani_reduce.InputError, match="damaged"):
        jani_reduce.Reduction.__new__(jani_reduce.Reduction).__setstate__(state | {"_native": state["_native"][:-9]})


def test_fractions_of_thousands_of_digits_reach_the_map_the_picture_and_storm():
    Path("relay.prism").write_text(
        "dtmc module m n : [0..91]; [] n<90 -> 1e-50 : (n'=n+1) + 1-1e-50 : (n'=91); endmodule"
    )
    small = copied(jani_reduce.reduce("relay.prism", props={"lost": "P=? [G n!=90]"}, map=True))
    assert min(small.state_map()[1].image.values()) * 10**4450 == 1
    assert "e-4500" in small._repr_html_()
    model, properties = small.to_stormpy()
    assert stormpy.model_checking(model, properties["lost"]).get_value(model.initial_states[0]) == pytest.approx(1)
