"""Draws small models and properties from the whole grammar, and has Storm check each before and after reducing.

The output is checked as JANI, and as UMB with the printed property, so the printer meets Storm's parser too.
"""

import argparse
import json
import math
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from statistics import fmean

import peer
import stormpy

KINDS = ["mdp", "mdp", "dtmc", "ma", "ma", "ctmc"]
FILTERS: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max, "avg": fmean}
PATIENCE = 5


def command(rng: Random, kind: str, state: int, count: int, is_first: bool) -> str:
    # A state gets one Markovian command at most, since Storm loses rate where two have a target in common.
    is_timed = kind == "ctmc" or (kind == "ma" and is_first and (state == count - 1 or rng.random() < 0.7))
    # An automaton's immediate steps ascend, since Storm's answers on Zeno cycles are not defined.
    least = state + 1 if kind == "ma" and not is_timed else 0
    weights = rng.choice([["1"], ["2", "1"]] if is_timed else [["1"], ["1"], ["0.5", "0.5"], ["0.25", "0.75"]])
    updates = " + ".join(f"{weight} : (s'={rng.randrange(least, count)})" for weight in weights)
    head = "<>" if kind == "ma" and is_timed else rng.choice(["[]", "[]", "[]", "[pay]"])
    return f"{head} s={state} -> {updates};"


def model(rng: Random, kind: str) -> str:
    count = rng.randint(3, 8)

    def some_states() -> str:
        return " | ".join(f"s={state}" for state in rng.sample(range(count), rng.randint(1, 2)))

    most = 1 if kind in ("dtmc", "ctmc") else 2
    counts = [rng.randint(1, most) for _ in range(count - 1)] + [1]
    commands = [command(rng, kind, state, count, at == 0) for state in range(count) for at in range(counts[state])]
    paid = "[pay] true : 1;" if any("[pay]" in line for line in commands) else ""
    observed = f'label "a" = {some_states()}; label "b" = {some_states()};'
    rewards = f'rewards "r" {some_states()} : {rng.randint(1, 2)}; {paid} endrewards'
    return "\n".join([kind, f"module m s : [0..{count - 1}];", *commands, "endmodule", observed, rewards])


def condition(rng: Random, kind: str, depth: int) -> str:
    if depth and rng.random() < 0.08:
        return f"(P{rng.choice(['>=', '<'])}0.41 [{path(rng, kind, 0)}])"
    return rng.choice(['"a"', '"b"', '"b"', '!"a"', '("a" | !"b")', '(!"a" & "b")'])


def bound(rng: Random, kind: str) -> str:
    low = rng.randint(0, 2)
    limit = rng.choice([f"<={low + 1}", f">={low}", f"[{low},{low + 1}]"])
    on_reward = [] if kind in ("ma", "ctmc") else ['{"r"}' + limit, '^{rew{"r"}<=2,steps<=4}']
    return rng.choice(["", limit, limit, *on_reward])


def path(rng: Random, kind: str, depth: int) -> str:
    left, right, limit = condition(rng, kind, depth), condition(rng, kind, depth), bound(rng, kind)
    # With a lower bound, Storm ignores the left operand in an automaton's immediate states.
    before = "true" if kind == "ma" and limit and not limit.startswith("<=") else left
    shapes = [f"F{limit} {right}", f"{before} U{limit} {right}"] * 3 + [f"G {right}", f"X {right}"]
    return rng.choice([*shapes, f"({left}) W ({right})", f"({left}) R ({right})"] if depth else shapes)


def for_storm(formula: str) -> str:
    """Storm has neither weak until nor release."""
    formula = re.sub(r"\? \[(.*) W (.*)\]", r"? [!(!\2 U (!\1 & !\2))]", formula)
    return re.sub(r"\? \[(.*) R (.*)\]", r"? [!(!\1 U !\2)]", formula)


def quantity(rng: Random, kind: str) -> str:
    best = "" if kind in ("dtmc", "ctmc") else rng.choice(["min", "max"])
    goal, until = condition(rng, kind, 1), rng.randint(1, 3)
    reward = rng.choice([f"F {goal}", f"F {goal}", f"C<={until}", f"I={until}", "C", "LRA"])
    others = [f"T{best}=? [F {goal}]", f"LRA{best}=? [{goal}]", *[f'R{{"r"}}{best}=? [{reward}]'] * 3]
    value = rng.choice(others) if rng.random() < 0.4 else f"P{best}=? [{path(rng, kind, 1)}]"
    return f'filter({rng.choice(list(FILTERS))}, {value}, "a")' if rng.random() < 0.08 else value


def check(file: Path, formula: str) -> float:
    """An output brings its own property; `formula` then only tells the filter, which stormpy leaves to its caller."""
    if file.suffix == ".prism":
        description = stormpy.parse_prism_program(str(file), prism_compatibility=True)
        built, properties = stormpy.build_model(description), stormpy.parse_properties(formula, description)
    elif file.suffix == ".jani" and formula.startswith("filter"):
        description, properties = stormpy.parse_jani_model(str(file))
        built = stormpy.build_model(description)
    else:
        built, properties = peer.build(str(file), "", "")
    values = stormpy.model_checking(built, properties[0])
    if not formula.startswith("filter"):
        return float(values.get_value(next(iter(built.initial_states))))
    return FILTERS[formula[7:10]]([float(values.get_value(state)) for state in built.labeling.get_states("a")])


def answer(file: Path, formula: str, pipe: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    try:
        pipe.send(check(file, formula))
    except Exception as error:  # noqa: BLE001 - Storm raises many kinds
        pipe.send(str(error))


def storm(file: Path, formula: str) -> float | str:
    """The value, or why there is none. Storm runs in a process of its own, since it may crash or never end."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=answer, args=(file, formula, sender))
    process.start()
    process.join(PATIENCE)
    process.kill()
    result: float | str = receiver.recv() if receiver.poll() else "no answer"
    return result


def trial(seed: int, binary: str, folder: Path) -> str:
    rng, kind, source = Random(seed), KINDS[seed % len(KINDS)], folder / "in.prism"
    source.write_text(model(rng, kind), encoding="utf-8")
    formula = quantity(rng, kind)
    before = storm(source, for_storm(formula))
    if isinstance(before, str):
        return "Storm cannot check the input"
    # From JANI, Storm checks neither weak until nor release, nor a step in continuous time.
    skips_jani = for_storm(formula) != formula or ("X " in formula and kind in ("ma", "ctmc"))
    for output in [folder / "out.jani", folder / "out.umb"][skips_jani:]:
        arguments = [binary, str(source), str(output), "--prop", formula, "-q", "--report", "-", "--threads", "1"]
        run = subprocess.run(arguments, capture_output=True, text=True, check=False)
        after = run.stderr if run.returncode else storm(output, formula)
        if isinstance(after, str) or not math.isclose(before, after, rel_tol=1e-3, abs_tol=1e-4):
            print(f"seed {seed}, {kind}, {output.name}: {formula} is {before}, then {after}", flush=True)
            return "no value for the output" if isinstance(after, str) else "DIFFERENT"
    return f"equal under {json.loads(run.stdout)['equivalence']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--binary", default=str(Path(__file__).resolve().parents[2] / "target/release/jani-reduce"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(options.first, options.first + options.count)
        outcomes = Counter(trial(seed, options.binary, Path(folder)) for seed in seeds)
    for outcome, count in outcomes.most_common():
        print(f"{count:8,}  {outcome}")
    sys.exit("DIFFERENT" in outcomes)


if __name__ == "__main__":
    main()
