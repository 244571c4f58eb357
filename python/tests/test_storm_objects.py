"""stormpy's programs, JANI models, built models and properties as arguments. Storm's value on the input is the truth."""

import json
import logging
from fractions import Fraction
from pathlib import Path

import jani_reduce
import pytest
import stormpy

COURIER = """mdp
const double luck;
module courier
  place : [0..4];
  wet : bool;
  [ride] place<2 -> luck : (place'=place+1) + 1-luck : (wet'=true);
  [swim] place=0 & wet -> 1/3 : (place'=3) + 2/3 : (place'=4);
  [drop] place=2 -> 0.9 : (place'=3) + 0.1 : (place'=4);
endmodule
label "delivered" = place=3;
rewards "hours" place<3 : 1; endrewards
rewards "fuel" [ride] true : 3; endrewards
"""


def program(text=COURIER, constants="luck=0.75"):
    Path("courier.prism").write_text(text)
    return stormpy.instantiate_constants(stormpy.parse_prism_program("courier.prism"), constants)[0]


def full(source, number=float):
    return stormpy.build_model[number](source, options=stormpy.BuilderOptions(build_full=True))


def at_start(model, query):
    return stormpy.model_checking(model, query, only_initial_states=True).get_value(model.initial_states[0])


def answers(small, **options):
    model, properties = small.to_stormpy(**options)
    return {name: at_start(model, query) for name, query in properties.items()}


SOURCES = {
    "program": lambda source, _: source,
    "description": lambda source, _: stormpy.io.SymbolicModelDescription(source),
    "jani": lambda source, _: source.to_jani([])[0],
    "built for it": lambda source, asked: stormpy.build_model(source, [asked]),
    "exact for it": lambda source, asked: stormpy.build_model[stormpy.Rational](source, [asked]),
    "full": lambda source, _: full(source),
    "exact": lambda source, _: full(source, stormpy.Rational),
}


@pytest.mark.parametrize("kind", SOURCES)
@pytest.mark.parametrize(
    "formula",
    [
        "Pmax=? [F place=3 & !wet]",
        'Pmin=? [!wet U "delivered"]',
        "Pmin=? [F wet]",
        "Pmax=? [F<=3 place>2.5]",
        'R{"fuel"}max=? [F place>2]',
        'Pmax=? [F{"fuel"}<=6 "delivered"]',
        'Pmax=? [F "delivered" || F wet]',
        'multi(Pmax=? [F "delivered"], R{"fuel"}<=6.5 [C])',
        'quantile(B, Pmax>0.8 [F{"fuel"}<=B "delivered"])',
    ],
)
def test_each_source_answers_as_storm_does_on_the_input(kind, formula):
    source = program()
    asked = stormpy.parse_property(formula, source)
    expected = pytest.approx(float(at_start(stormpy.build_model(source, [asked]), asked)), rel=1e-4)
    model = SOURCES[kind](source, asked)
    for given in (formula, asked, asked.get_raw_formula()):
        small = jani_reduce.reduce(model, props={"it": given})
        assert float(answers(small, exact=False)["it"]) == expected


def test_properties_keep_their_names_and_clashing_numbers_give_way():
    texts = ['"best": Pmax=? [F "delivered"]', 'Pmin=? [F "delivered"]', 'Pmax=? [X "delivered"]']
    asked = [stormpy.parse_property(text) for text in texts]
    for argument in ("props", "properties"):
        found = answers(jani_reduce.reduce(program(), **{argument: asked}))
        assert found == pytest.approx({"best": 0.9, "1": 0.9 * 0.75 + 0.25 / 3, "2": 0}, rel=1e-5)


def test_a_property_brings_its_filter():
    source = program()
    text = 'filter(min, Pmax=? [F "delivered"], place=1)'
    files = []
    for given in (text, stormpy.parse_property(text, source)):
        files.append(jani_reduce.reduce(source, props={"p": given}).write("o.umb")[1].read_text())
    assert "filter(min" in files[0]
    assert files[0] == files[1]


@pytest.mark.parametrize("name", ["limit", "T"])
def test_an_open_constant_of_a_property_gets_its_value_at_the_end(name):
    asked = stormpy.parse_properties(f'const int {name}; "soon": Pmax=? [F<={name} "delivered"]')
    small = jani_reduce.reduce(full(program()), props=asked)
    assert small.to_stormpy()[1]["soon"].contains_undefined_constants()
    assert answers(small, constants={name: 2})["soon"] == pytest.approx(0.25 / 3)
    for constants in ({"other": 1}, {name: 0.5}, {name: "1; //"}):
        with pytest.raises(jani_reduce.InputError, match="constants"):
            small.to_stormpy(constants=constants)


def test_a_jani_model_comes_with_its_properties():
    from_file = answers(jani_reduce.reduce("pumps.jani", constants={"N": 6}))
    assert answers(jani_reduce.reduce(stormpy.parse_jani_model("pumps.jani"), constants="N=6")) == pytest.approx(
        from_file
    )


@pytest.mark.parametrize("convert", [SOURCES["program"], SOURCES["jani"]])
def test_a_fraction_that_storm_has_filled_in_stays_one_number(convert):
    text = "dtmc const double q; module m x : [0..2]; [] x=0 -> (x+1)/q/7 : (x'=1) + 1-(x+1)/q/7 : (x'=2); endmodule"
    source = program(text, {"q": stormpy.Rational("1/3")}).substitute_constants()
    found = answers(jani_reduce.reduce(convert(source, None), props={"p": "P=? [F x=1]"}), exact=True)
    assert Fraction(str(found["p"])) == Fraction(3, 7)


def test_an_exact_model_has_the_same_variables_as_one_in_doubles():
    maps = [jani_reduce.reduce(full(program(), number), map=True).state_map() for number in (float, stormpy.Rational)]
    assert maps[0][0].values == {"place": 0, "wet": False}
    assert maps[0] == maps[1]


@pytest.mark.parametrize("number", [float, stormpy.Rational])
def test_r_without_a_name_is_the_reward_without_one_or_is_refused(number):
    formula = {"r": "Rmax=? [F place>2]"}
    with pytest.raises(jani_reduce.InputError, match="fuel.*hours|hours.*fuel"):
        jani_reduce.reduce(full(program(), number), props=formula)
    model = full(program(COURIER + "rewards [drop] true : 70; endrewards"), number)
    found = answers(jani_reduce.reduce(model, props=formula | {"named": 'R{"fuel"}max=? [F place>2]'}))
    assert [float(found["r"]), float(found["named"])] == pytest.approx([70, 8], rel=1e-5)


def test_a_program_is_refused_where_storm_and_prism_take_other_rewards():
    with pytest.raises(jani_reduce.InputError, match="names no reward"):
        jani_reduce.reduce(program(COURIER + "rewards true : 1; endrewards"), props="Rmax=? [F place>2]")


def test_a_condition_that_the_model_was_not_built_for_is_refused():
    source = program()
    model = stormpy.build_model(source, stormpy.parse_properties("Pmax=? [F place=3]", source))
    with pytest.raises(jani_reduce.InputError, match="`place`"):
        jani_reduce.reduce(model, props="Pmax=? [F place=4]")


def test_any_text_is_a_name_and_a_formula_may_have_comments(caplog):
    names = ['say "when"', "two\nlines", "", "// x", "größe"]
    props = {name: '// the best case\nPmax=? [F\n "home"] // "p": ;' for name in names}
    with caplog.at_level(logging.WARNING, "jani_reduce"):
        found = answers(jani_reduce.reduce(program(), props=props, labels={"home": "place=3"}))
    assert found == pytest.approx(dict.fromkeys(names, 0.9))
    assert not caplog.records


def test_constants_and_labels_may_be_stormpys():
    source = program(constants={})
    luck = source.get_constant("luck").expression_variable
    small = jani_reduce.reduce(
        source,
        constants={luck: stormpy.Rational("1/2")},
        labels={"there": source.get_label_expression("delivered")},
        props={"p": 'Pmax=? [F<=3 "there"]'},
    )
    assert answers(small)["p"] == pytest.approx(0.9 / 4 + 0.5 / 3)


def test_a_jani_property_may_have_an_expression_as_its_reward():
    document = json.loads(str(program().to_jani([])[0]))
    goal = {"op": ">", "left": "place", "right": 2}
    twice = {"op": "Emax", "exp": {"op": "*", "left": 2, "right": "fuel"}, "accumulate": ["steps"], "reach": goal}
    expression = {"op": "filter", "fun": "values", "values": twice, "states": {"op": "initial"}}
    document["properties"] = [{"name": "twice", "expression": expression}]
    model, asked = stormpy.parse_jani_model_from_string(json.dumps(document))
    assert answers(jani_reduce.reduce(model, props={"other": asked[0]})) == pytest.approx({"other": 16}, rel=1e-5)
