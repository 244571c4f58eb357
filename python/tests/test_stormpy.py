from fractions import Fraction
from pathlib import Path

import jani_reduce
import pytest
import stormpy

BODY = """
module m
  s : [0..4];
  {0} s=0 -> 1/3 : (s'=1) + 2/3 : (s'=2);
  {1} s=1 | s=2 -> 1/4 : (s'=3) + 1/4 : (s'=4) + 1/2 : (s'=0);
endmodule
label "goal" = s=3;
label "over" = s>2;
rewards "r" s<3 : 2; endrewards
"""


def built(kind, number):
    Path("m.prism").write_text(kind + BODY.format(*(["<>", "[]"] if kind == "ma" else ["[]", "[]"])))
    return stormpy.build_model[number](stormpy.parse_prism_program("m.prism", prism_compatibility=True))


def value(model, formula):
    return stormpy.model_checking(model, formula).get_value(next(iter(model.initial_states)))


@pytest.mark.parametrize("number", [float, stormpy.Rational])
@pytest.mark.parametrize("kind", ["dtmc", "ctmc", "mdp", "ma"])
def test_a_sparse_model_goes_there_and_back_with_its_values(kind, number):
    model, formulas = built(kind, number), {"reach it": 'Pmax=? [F "goal"]', "cost": 'R{"r"}max=? [F "over"]'}
    small, properties = jani_reduce.reduce(model, props=formulas).to_stormpy()
    assert small.nr_states < model.nr_states
    assert small.is_exact == model.is_exact
    for name, formula in formulas.items():
        before = value(model, stormpy.parse_properties(formula)[0])
        assert float(value(small, properties[name])) == pytest.approx(float(before), rel=1e-5)


def test_an_exact_result_has_fractions():
    small = jani_reduce.reduce("gambler.prism", constants={"N": 4}, props={"win": 'P=? [F "rich"]'})
    model, properties = small.to_stormpy(exact=True)
    assert Fraction(str(value(model, properties["win"]))) == Fraction(4, 13)


def test_the_map_goes_by_the_numbers_of_a_stormpy_model():
    model, formula = built("mdp", float), 'Pmax=? [F "goal"]'
    small = jani_reduce.reduce(model, props={"p": formula}, map=True)
    reduced, properties = small.to_stormpy()
    before, after = (
        stormpy.model_checking(model, stormpy.parse_properties(formula)[0]),
        stormpy.model_checking(reduced, properties["p"]),
    )
    carried = [
        sum(float(p) * after.get_value(target) for target, p in state.image.items()) for state in small.state_map()
    ]
    assert carried == pytest.approx([before.get_value(state) for state in range(model.nr_states)], rel=1e-5)


def test_a_stormpy_model_compares_with_its_file_and_is_named_in_errors():
    model = built("mdp", float)
    assert jani_reduce.compare(model, "m.prism", props=['Pmax=? [F "goal"]'])
    with pytest.raises(jani_reduce.InputError, match="^the stormpy model: .*`gaol`"):
        jani_reduce.reduce(model, keep="gaol")
    with pytest.raises(jani_reduce.InputError, match="^props, line 1, column 11: .*`gaol`"):
        jani_reduce.reduce(model, props=['Pmax=? [F "gaol"]'])


def test_a_symbolic_model_is_refused():
    built("mdp", float)
    with pytest.raises(jani_reduce.InputError, match="symbolic"):
        jani_reduce.reduce(stormpy.build_symbolic_model(stormpy.parse_prism_program("m.prism")))


def test_an_exact_model_keeps_long_fractions():
    text = "dtmc module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : (s'=2); endmodule label \"won\" = s=1;"
    Path("m.prism").write_text(text + "const double p = 0.333333333333;")
    model = stormpy.build_model[stormpy.Rational](stormpy.parse_prism_program("m.prism"))
    small, properties = jani_reduce.reduce(model, props={"p": 'P=? [F "won"]'}).to_stormpy()
    assert str(value(small, properties["p"])) == "333333333333/1000000000000"
