"""Storm's side of the benchmark. It runs as a process of its own, and prints what it measured as JSON."""

import json
import sys
import time
from typing import Any

import stormpy


def build(path: str, constants: str, only: str, symbolic: bool = False) -> tuple[Any, Any]:
    if path.endswith(".umb"):
        with open(path.removesuffix(".umb") + ".props", encoding="utf-8") as file:
            return stormpy.build_model_from_umb(path), stormpy.parse_properties(file.read())
    jani, properties = stormpy.parse_jani_model(path, property_filter=[only] if only else None)
    jani, properties = stormpy.instantiate_constants(jani, constants, properties)
    return (stormpy.build_symbolic_model if symbolic else stormpy.build_model)(jani, properties), properties


def scheduler_seconds(path: str, constants: str, only: str) -> float:
    """Builds the model with its variables and action names, as a policy needs them, and extracts a scheduler."""
    start = time.perf_counter()
    jani, properties = stormpy.parse_jani_model(path, property_filter=[only])
    jani, properties = stormpy.instantiate_constants(jani, constants, properties)
    options = stormpy.BuilderOptions([properties[0].get_raw_formula()])
    options.set_build_state_valuations()
    options.set_build_choice_labels()
    model = stormpy.build_model(jani, options=options)
    if not stormpy.model_checking(model, properties[0], extract_scheduler=True).has_scheduler():
        sys.exit("Storm gives no scheduler")
    return time.perf_counter() - start


def export_values(path: str) -> float:
    """Writes the value of each state beside a UMB file, and returns the seconds for loading and checking."""
    start = time.perf_counter()
    model, properties = build(path, "", "")
    values = stormpy.model_checking(model, properties[0])
    seconds = time.perf_counter() - start
    with open(path + ".values", "w", encoding="utf-8") as file:
        file.writelines(f"{value!r}\n" for value in values.get_value_vector())
    return seconds


def main(task: str, path: str, constants: str, only: str) -> None:
    """The task is `minimise`, `symbolic` (the same on decision diagrams), `check`, `values` or `scheduler`.

    Starting Python is not timed.
    """
    if task in ("values", "scheduler"):
        seconds = export_values(path) if task == "values" else scheduler_seconds(path, constants, only)
        print(json.dumps({"seconds": seconds}))
        return
    start = time.perf_counter()
    model, properties = build(path, constants, only, task == "symbolic")
    if task != "check":
        result = {"quotient": stormpy.transformations.perform_bisimulation(model, properties).nr_states}
    else:
        values = stormpy.model_checking(model, properties[0], only_initial_states=True)
        result = {"value": values.get_value(next(iter(model.initial_states)))}
    print(json.dumps(result | {"seconds": time.perf_counter() - start, "states": model.nr_states}))


if __name__ == "__main__":
    main(*sys.argv[1:])
