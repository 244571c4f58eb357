"""Generated JANI models of any size, so that the benchmark needs no download."""

from collections.abc import Callable, Iterator
from typing import Any

Json = Any


def op(left: Json, name: str, right: Json) -> Json:
    return {"op": name, "left": left, "right": right}


def variable(name: str, upper: int) -> Json:
    bounded = {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": upper}
    return {"name": name, "type": bounded, "initial-value": 0}


def outcome(probability: Json = 1, **values: Json) -> Json:
    assignments = [{"ref": name, "value": value} for name, value in values.items()]
    return {"location": "l", "probability": {"exp": probability}, "assignments": assignments}


def edge(guard: Json, *outcomes: Json, rate: Json = None) -> Json:
    timing = {} if rate is None else {"rate": {"exp": rate}}
    return {"location": "l", "guard": {"exp": guard}, "destinations": list(outcomes)} | timing


def model(kind: str, variables: list[Json], edges: list[Json], query: Json) -> Json:
    expression = {"op": "filter", "fun": "max", "states": {"op": "initial"}, "values": query}
    automaton = {"name": "main", "locations": [{"name": "l"}], "initial-locations": ["l"], "edges": edges}
    return {
        "jani-version": 1,
        "name": "generated",
        "type": kind,
        "features": ["derived-operators"],
        "variables": variables,
        "properties": [{"name": "query", "expression": expression}],
        "automata": [automaton],
        "system": {"elements": [{"automaton": "main"}]},
    }


def reach(goal: Json) -> Json:
    return {"op": "Pmax", "exp": {"op": "F", "exp": goal}}


def queues(states: int) -> Json:
    """A Markov automaton: a dispatcher sends each job to either of two equal queues."""
    size = round((states / 2) ** 0.5)
    edges = [edge(op("job", "=", 0), outcome(job=1), rate=3)]
    for queue in ("a", "b"):
        assign = outcome(job=0, **{queue: op(op(queue, "+", 1), "min", size)})
        edges.append(edge(op("job", "=", 1), assign))
        edges.append(edge(op(queue, ">", 0), outcome(**{queue: op(queue, "-", 1)}), rate=2))
    full = op(op("a", "=", size), "∨", op("b", "=", size))
    time = {"op": "Emax", "exp": 1, "accumulate": ["time"], "reach": full}
    return model("ma", [variable("a", size), variable("b", size), variable("job", 1)], edges, time)


def senders(states: int) -> Json:
    """An MDP: three senders each deliver their packets over a lossy link, in any order."""
    size = round(states ** (1 / 3)) - 1
    names = ("a", "b", "c")
    edges = [edge(op(it, "<", size), outcome(0.9, **{it: op(it, "+", 1)}), outcome(0.1, **{it: 0})) for it in names]
    done = op(op(op("a", "+", "b"), "+", "c"), "=", 3 * size)
    steps = {"op": "Emin", "exp": 1, "accumulate": ["steps"], "reach": done}
    return model("mdp", [variable(name, size) for name in names], edges, steps)


def chain(states: int) -> Json:
    """Nothing but silent steps in a row."""
    step = edge(op("x", "<", states - 1), outcome(x=op("x", "+", 1)))
    return model("mdp", [variable("x", states - 1)], [step], reach(op("x", "=", states - 1)))


def funnel(states: int) -> Json:
    """A chain of delays, each of which may lead back to the first state."""
    step = edge(op("x", "<", states - 1), outcome(0.5, x=op("x", "+", 1)), outcome(0.5, x=0), rate=1)
    return model("ctmc", [variable("x", states - 1)], [step], reach(op("x", "=", states - 1)))


FAMILIES: dict[str, Callable[[int], Json]] = {"queues": queues, "senders": senders, "chain": chain, "funnel": funnel}


def flat_walk(states: int) -> Iterator[str]:
    """The lines of a DTMC in the PRISM language, as a generator of models would write it."""
    yield f"dtmc\nmodule walk\ns : [0..{states - 1}];\n"
    for state in range(states):
        yield f"[] s={state} -> 0.5 : (s'={(state + 1) % states}) + 0.5 : (s'={state * 7 % states});\n"
    yield 'endmodule\nlabel "marked" = ' + " | ".join(f"s={state}" for state in range(0, states, 3)) + ";\n"
    yield 'rewards "cost"\n'
    yield from (f"s={state} : {state % 5 + 1};\n" for state in range(states))
    yield "endrewards\n"
