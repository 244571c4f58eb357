"""Measures jani-reduce beside Storm in one run, and prints Markdown tables. See docs/performance.md."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from families import FAMILIES, flat_walk

HERE = Path(__file__).resolve().parent
MEMORY_CAP = 6 << 30
PHASES = ["import", "encode", "quick", "exact", "decode", "export"]


@dataclass
class Case:
    name: str
    path: Path
    constants: str = ""
    only: str = ""


class Unfinished(Exception):
    """A measured process failed; the message says how."""


def print_failure(command: list[str], said: str) -> None:
    print(f"failed: {' '.join(command)}\n{said[-300:]}", file=sys.stderr)


def tells_of_memory(said: str) -> bool:
    return "memory" in said.lower() or "bad_alloc" in said


def measure(command: list[str], patience: float) -> tuple[str, float, float]:
    """Returns the command's output, its seconds, and its peak memory in MB."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        timer = threading.Timer(patience, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        timer.cancel()
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status and seconds >= patience:
            raise Unfinished(f"over {patience:g} s")
        if status:
            said = errors.read()
            print_failure(command, said)
            raise Unfinished("out of memory" if tells_of_memory(said) else "fails")
        return output.read(), seconds, usage.ru_maxrss / 1024


def selection(case: Case) -> list[str]:
    return (["-c", case.constants] if case.constants else []) + (["-p", case.only] if case.only else [])


def ours(options: argparse.Namespace, case: Case, scratch: Path) -> Any:
    command = [options.binary, str(case.path), str(scratch / "out.umb"), "-q", "--report", "-", *selection(case)]
    report, seconds, memory = measure([*command, "--strategy", options.strategy], options.patience)
    return json.loads(report) | {"total": seconds, "memory": memory}


def storm(options: argparse.Namespace, task: str, case: Case) -> Any:
    command = [sys.executable, str(HERE / "peer.py"), task, str(case.path), case.constants, case.only]
    output, _, memory = measure(command, options.patience)
    return json.loads(output.splitlines()[-1]) | {"memory": memory}


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells) + " |", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def generated(family: str, states: int, scratch: Path) -> Case:
    path = scratch / f"{family}.jani"
    path.write_text(json.dumps(FAMILIES[family](states)), encoding="utf-8")
    return Case(family, path)


def cases(options: argparse.Namespace, scratch: Path) -> Iterator[Case]:
    if options.models is None:
        yield from (generated(family, 200_000, scratch) for family in ("queues", "senders"))
        return
    for entry in json.loads((options.cases or HERE / f"{options.mode}.json").read_text(encoding="utf-8")):
        path = options.models / entry["file"]
        yield Case(path.stem, path, entry.get("constants") or "", entry.get("property") or "")


def speed(options: argparse.Namespace, scratch: Path) -> None:
    """Time, memory and size beside Storm's build and strong bisimulation."""
    titles = ["Strategy", "States", "Ours", "Storm's", "s", "Storm s", "Speed", "MB", "Storm MB"]
    header("Model", *titles, *PHASES)
    ratios, memories = {}, []
    for case in cases(options, scratch):
        own, peer = ours(options, case, scratch), storm(options, "minimise", case)
        ratios[case.name] = peer["seconds"] / own["total"]
        memories.append(own["memory"] / peer["memory"])
        sizes = [own["strategy"], peer["states"], own["output"]["states"], peer["quotient"]]
        times = [f"{own['total']:.2f}", f"{peer['seconds']:.2f}", f"{ratios[case.name]:.1f}×"]
        memory = [round(own["memory"]), round(peer["memory"])]
        row(case.name, *sizes, *times, *memory, *(f"{own['seconds'][phase]:.2f}" for phase in PHASES))
    mean_speed, mean_memory = geometric_mean(ratios.values()), geometric_mean(memories)
    print(f"\nGeometric means: {mean_speed:.1f} times Storm's speed, in {mean_memory:.2f} of its memory.")


def overhead(options: argparse.Namespace, scratch: Path) -> None:
    """What the other strategies cost where `auto` ends up plain. It needs no Storm."""
    header("Model", "Plain s", "Import, plain", "Import, auto", "Loss")
    for case in cases(options, scratch):
        runs: dict[str, list[Any]] = {"plain": [], "auto": []}
        for options.strategy in [*runs] * 9:
            runs[options.strategy].append(ours(options, case, scratch))
        plain, auto = (min(run["seconds"]["import"] for run in own) for own in runs.values())
        total = min(run["total"] for run in runs["plain"])
        row(case.name, *(f"{seconds:.3f}" for seconds in (total, plain, auto)), f"{(auto - plain) / total:.0%}")


def bytes_per_transition(report: Any) -> float:
    return float(report["memory"] * 2**20 / report["input"]["transitions"])


def growth(options: argparse.Namespace, scratch: Path) -> None:
    """Time and memory per transition over a tenfold range of sizes. It needs no Storm."""
    header("Family", "States", "Transitions", "Output", "s", "ns/transition", "B/transition")
    options.strategy = "plain"
    for family, largest in {"queues": 10**7, "senders": 10**7, "chain": 10**6, "funnel": 10**6}.items():
        for states in (largest // 10, largest * 3 // 10, largest):
            own = ours(options, generated(family, states, scratch), scratch)
            size, nanoseconds = own["input"], round(own["total"] * 1e9 / own["input"]["transitions"])
            counts = [size["states"], size["transitions"], own["output"]["states"]]
            row(family, *counts, f"{own['total']:.2f}", nanoseconds, round(bytes_per_transition(own)))


def lift(options: argparse.Namespace, scratch: Path) -> None:
    """Lifting beside the reduction, and the whole way to a policy beside Storm's scheduler on the input."""
    header("Model", "Property", "Reduce s", "MB", "Check s", "Lift s", "MB", "Time", "Memory", "Storm alone s", "Gain")
    output = scratch / "out.umb"
    for case in cases(options, scratch):
        own = min((ours(options, case, scratch) for _ in range(3)), key=lambda run: run["total"])
        checking = storm(options, "values", Case(case.name, output))["seconds"]
        files = [str(case.path), str(output), f"{output}.values", "-o", str(scratch / "policy.csv")]
        command = [options.binary, "lift", *files, "-q", *selection(case)]
        seconds, memory = min(measure(command, options.patience)[1:] for _ in range(3))
        alone = storm(options, "scheduler", case)["seconds"]
        costs = [f"{own['total']:.2f}", round(own["memory"]), f"{checking:.2f}", f"{seconds:.2f}", round(memory)]
        ratios = [f"{seconds / own['total']:.1f}×", f"{memory / own['memory']:.1f}×"]
        gain = alone / (own["total"] + checking + seconds)
        row(case.name, case.only, *costs, *ratios, f"{alone:.2f}", f"{gain:.1f}×")


def flat(options: argparse.Namespace, scratch: Path) -> None:
    """Generated PRISM files with one command, reward item and disjunct per state."""
    header("States", "File MB", "s", "MB")
    path = scratch / "flat.prism"
    for states in (100_000, 1_000_000):
        with path.open("w", encoding="utf-8") as file:
            file.writelines(flat_walk(states))
        own = ours(options, Case("flat", path), scratch)
        row(states, path.stat().st_size >> 20, f"{own['total']:.2f}", round(own["memory"]))


def symbolic(options: argparse.Namespace, scratch: Path) -> None:
    """Our time beside Storm's build and bisimulation on decision diagrams."""
    header("Model", "Constants", "Property", "Strategy", "s", "Storm symbolic s", "Speed")
    ratios = []
    for case in cases(options, scratch):
        own = ours(options, case, scratch)
        try:
            seconds = storm(options, "symbolic", case)["seconds"]
            ratios.append(seconds / own["total"])
            peer = [f"{seconds:.2f}", f"{ratios[-1]:.1f}×"]
        except Unfinished as failure:
            peer = [str(failure), ""]
        row(case.name, case.constants, case.only, own["strategy"], f"{own['total']:.2f}", *peer)
    print(f"\nGeometric mean, where Storm finishes: {geometric_mean(ratios):.1f} times its speed.")


def main() -> None:
    modes = {mode.__name__: mode for mode in (speed, overhead, symbolic, growth, lift, flat)}
    epilog = "\n".join(f"{name:10}{mode.__doc__}" for name, mode in modes.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog=epilog, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", nargs="?", choices=modes, default="speed")
    parser.add_argument("--models", type=Path, help="the folder `benchmarks` of QVBS; without it, generated models")
    parser.add_argument("--cases", type=Path, help="a list like speed.json, with paths below that folder")
    parser.add_argument("--binary", default=str(HERE.parents[1] / "target/release/jani-reduce"))
    parser.add_argument("--strategy", default="auto")
    parser.add_argument("--patience", type=float, default=120, help="the seconds after which a process is ended")
    options = parser.parse_args()
    # The measured processes inherit the cap, so a model that is too large cannot take the machine down.
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    with tempfile.TemporaryDirectory() as scratch:
        try:
            modes[options.mode](options, Path(scratch))
        except Unfinished as failure:
            sys.exit(f"a run that the table needs did not finish: {failure}")


if __name__ == "__main__":
    main()
