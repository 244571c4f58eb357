"""Measures reducing and then checking timed automata, beside PRISM's digital clocks. See docs/performance.md."""

import argparse
import json
import math
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

HERE = Path(__file__).resolve().parent
# The families of QVBS that are in the PRISM language and have only closed constraints.
CASES = [
    ("zeroconf-pta", "T=200", "incorrect"),
    ("zeroconf-pta", "T=200", "deadline"),
    ("firewire_abst-pta", "delay=30,T=5000", "eventually"),
    ("firewire_abst-pta", "delay=30,T=5000", "deadline_min"),
    ("firewire_abst-pta", "delay=360,T=5000", "deadline_max"),
    ("firewire-pta", "delay=30,T=2500", "eventually"),
    ("firewire-pta", "delay=30,T=2500", "deadline"),
]


@dataclass
class Run:
    output: str
    seconds: float
    finished: bool


def measure(command: list[str], cap: float) -> Run:
    """Counts processor time, of all threads, and stops the command once it has used `cap` seconds."""
    with tempfile.TemporaryFile("w+") as output:
        limited = ["sh", "-c", f'ulimit -t {math.ceil(cap)}; exec "$@"', "sh", *command]
        child = subprocess.Popen(limited, stdout=output, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(child.pid, 0)
        output.seek(0)
        run = Run(output.read(), usage.ru_utime + usage.ru_stime, status == 0)
    was_capped = os.WIFSIGNALED(status) and os.WTERMSIG(status) in (signal.SIGXCPU, signal.SIGKILL)
    if status and not was_capped:
        sys.exit(f"failed: {shlex.join(command)}\n{run.output[-500:]}")
    return run


def check_with_storm(path: str) -> None:
    """Runs as a process of its own. Loading Python and Storm is not timed."""
    import stormpy

    start = time.process_time()
    model = stormpy.build_model_from_umb(path)
    query = stormpy.parse_properties(Path(path).with_suffix(".props").read_text(encoding="utf-8"))[0]
    values = stormpy.model_checking(model, query, only_initial_states=True)
    value = values.get_value(next(iter(model.initial_states)))
    print(json.dumps({"value": value, "states": model.nr_states, "seconds": time.process_time() - start}))


def ratio_of(options: argparse.Namespace, family: str, constants: str, name: str, startup: float) -> float:
    """Prints the case's row. Where either side is capped, the ratio is only a bound."""
    model, properties = (str(options.models / "pta" / family / f"{family}.{end}") for end in ("prism", "props"))
    with tempfile.TemporaryDirectory() as scratch:
        output = f"{scratch}/out.umb"
        selection = ["--props", properties, "-p", name, "-c", constants, "--checker", "storm", "-q"]
        reducing = measure([options.binary, model, output, *selection], options.cap)
        checking = measure([sys.executable, __file__, "--check", output], options.cap) if reducing.finished else None
    if checking is None or not checking.finished:
        sys.exit(f"{family} {name}: reducing or checking takes over {options.cap:g} s")
    storm = json.loads(checking.output.splitlines()[-1])

    selection = [properties, "-prop", name, "-const", constants, "-ptamethod", "digital"]
    prism = measure([*shlex.split(options.prism), model, *selection], options.cap)
    if prism.finished:
        result = re.search(r"^Result: (\S+)", prism.output, re.MULTILINE)
        if not result or not math.isclose(float(result[1]), storm["value"], rel_tol=1e-3):
            sys.exit(f"{family} {name}: Storm gives {storm['value']}, and PRISM says\n{prism.output[-500:]}")
    ours = reducing.seconds + storm["seconds"]
    theirs = max(prism.seconds - startup, 0.01)
    over = "" if prism.finished else "over "
    cells = [family, constants, name, f"{over}{theirs:.2f}", f"{reducing.seconds:.2f}", f"{storm['seconds']:.2f}"]
    cells += [f"{storm['states']:,}", f"{storm['value']:.6g}", f"{over}{theirs / ours:.1f}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return float(theirs / ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prism", required=True, metavar="COMMAND", help="the command that starts PRISM")
    parser.add_argument("--models", required=True, type=Path, help="the folder `benchmarks` of QVBS")
    parser.add_argument("--binary", default=str(HERE.parent.parent / "target/release/jani-reduce"))
    parser.add_argument("--cap", type=float, default=60, help="seconds of processor time for one run")
    options = parser.parse_args()
    startup = measure([*shlex.split(options.prism), "-version"], options.cap).seconds
    print("| Model | Constants | Property | PRISM s | Reduce s | then Storm s | States | Value | Ratio |")
    print("| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    ratios = [ratio_of(options, *case, startup) for case in CASES]
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}. PRISM's start, {startup:.2f} s, is not counted.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--check"]:
        check_with_storm(sys.argv[2])
    else:
        main()
