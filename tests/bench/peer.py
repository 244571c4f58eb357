"""Storm's side of the benchmark. It runs as a process of its own, and prints what it measured as JSON."""

import json
import sys
import time
from typing import Any

import stormpy


def build(path: str, constants: str, only: str, symbolic: bool = False, environment: Any = None) -> tuple[Any, Any]:
    if path.endswith(".umb"):
        with open(path.removesuffix(".umb") + ".props", encoding="utf-8") as file:
            return stormpy.build_model_from_umb(path), stormpy.parse_properties(file.read())
    jani, properties = stormpy.parse_jani_model(path, property_filter=[only] if only else None)
    jani, properties = stormpy.instantiate_constants(jani, constants, properties)
    if not symbolic:
        return stormpy.build_model(jani, properties), properties
    return stormpy.build_symbolic_model(jani, properties, environment=environment), properties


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


def answer(path: str, constants: str, only: str, symbolic: bool) -> dict[str, float]:
    """The property's value, and the processor time for it. Of several initial states, the greatest value counts."""
    # Sylvan's idle workers spin, which would count against Storm.
    environment = stormpy.environments.sound()
    environment.dd().sylvan().number_of_threads = 1
    start = time.process_time()
    model, properties = build(path, constants, only, symbolic, environment)
    values = stormpy.model_checking(model, properties[0], only_initial_states=True)
    stormpy.filter_initial_states(values, model)
    value = values.get_max() if values.is_quantitative() else values.forall_true()
    return {"value": float(value), "seconds": time.process_time() - start}


def minimise(path: str, constants: str, only: str, symbolic: bool) -> dict[str, float]:
    start = time.perf_counter()
    model, properties = build(path, constants, only, symbolic)
    quotient = stormpy.transformations.perform_bisimulation(model, properties)
    return {"quotient": quotient.nr_states, "seconds": time.perf_counter() - start, "states": model.nr_states}


def main(task: str, path: str, constants: str, only: str) -> None:
    """The task is to answer by the engine `sparse` or `dd`, `minimise`, `symbolic` (the same on decision diagrams),
    `values` or `scheduler`. Starting Python is not timed.
    """
    if task in ("sparse", "dd"):
        result = answer(path, constants, only, task == "dd")
    elif task in ("minimise", "symbolic"):
        result = minimise(path, constants, only, task == "symbolic")
    else:
        result = {"seconds": export_values(path) if task == "values" else scheduler_seconds(path, constants, only)}
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
