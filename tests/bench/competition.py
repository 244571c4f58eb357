"""Runs the tasks of QComp 2020: Storm alone, and our reduction followed by Storm. See docs/performance.md."""

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

import chart
import tasks
from bench import HERE, MEMORY_CAP, header, print_failure, row, tells_of_memory
from tasks import Task

# Starting Python is not counted, so Storm's process may take this much longer than its cap.
PYTHON_START_SECONDS = 1
OVER_TIME = "time"


@dataclass
class Attempt:
    """The processor time that a step took, or why it has no result."""

    seconds: float = math.inf
    failure: str = ""
    output: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.2f}" if math.isfinite(self.seconds) else self.failure


@dataclass
class Result:
    task: Task
    sparse: Attempt
    symbolic: Attempt
    reducing: Attempt
    checking: Attempt

    def alone(self) -> float:
        return min(self.sparse.seconds, self.symbolic.seconds)

    def reduced(self) -> float:
        return self.reducing.seconds + self.checking.seconds


def run(command: list[str], seconds: float) -> Attempt:
    """Runs a command within so much processor time, on all its threads together."""
    whole_seconds = math.ceil(seconds)
    caps = ["prlimit", f"--cpu={whole_seconds}:{whole_seconds + 1}", f"--as={MEMORY_CAP}", "--core=0"]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen([*caps, *command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        spent = usage.ru_utime + usage.ru_stime
        output.seek(0)
        errors.seek(0)
        if spent > seconds or os.waitstatus_to_exitcode(status) == -signal.SIGXCPU:
            return Attempt(failure=OVER_TIME)
        if status:
            said = errors.read()
            print_failure(command, said)
            return Attempt(failure="memory" if tells_of_memory(said) else "refused")
        return Attempt(spent, output=output.read())


def ask_storm(task: Task, engine: str, model: list[str], seconds: float) -> Attempt:
    """`model` is a file, its constants and a property."""
    attempt = run([sys.executable, str(HERE / "peer.py"), engine, *model], seconds + PYTHON_START_SECONDS)
    if attempt.failure:
        return attempt
    answer = json.loads(attempt.output.splitlines()[-1])
    if answer["seconds"] > seconds:
        return Attempt(failure=OVER_TIME)
    return Attempt(answer["seconds"]) if task.accepts(answer["value"]) else Attempt(failure="imprecise")


def storm_alone(task: Task, seconds: float) -> tuple[Attempt, Attempt]:
    """By the sparse engine, and by the symbolic one. The second is stopped once it cannot be the better one."""
    model = [str(task.path), task.constants, task.property]
    sparse = ask_storm(task, "sparse", model, seconds)
    if task.is_markov_automaton():
        # It would build the model, and then refuse to check it.
        return sparse, Attempt(failure="refused")
    symbolic = ask_storm(task, "dd", model, min(seconds, sparse.seconds))
    is_beaten = symbolic.failure == OVER_TIME and not sparse.failure
    return sparse, Attempt(failure="slower") if is_beaten else symbolic


def after_reducing(task: Task, binary: str, seconds: float) -> tuple[Attempt, Attempt]:
    with tempfile.TemporaryDirectory() as scratch:
        result = str(Path(scratch) / "out.umb")
        constants = ["-c", task.constants] if task.constants else []
        command = [binary, str(task.path), result, *constants, "-p", task.property, "-q", "--report", "-"]
        reducing = run(command, seconds)
        if reducing.failure:
            return reducing, Attempt()
        return reducing, ask_storm(task, "sparse", [result, "", ""], seconds - reducing.seconds)


def compete(task: Task, options: argparse.Namespace) -> Result:
    return Result(task, *storm_alone(task, options.seconds), *after_reducing(task, options.binary, options.seconds))


def gain(result: Result) -> float | None:
    """Storm's time alone over that of reducing and checking, if both routes answer."""
    are_both_answered = math.isfinite(result.alone()) and math.isfinite(result.reduced())
    return result.alone() / result.reduced() if are_both_answered else None


def print_row(result: Result) -> None:
    strategy = states = ""
    if not result.reducing.failure:
        report = json.loads(result.reducing.output)
        strategy, states = report["strategy"], f"{report['output']['states']:,}"
    ratio = gain(result)
    ours = [strategy, states, result.reducing, result.checking, f"{ratio:.1f}×" if ratio else ""]
    row(result.task, result.sparse, result.symbolic, *ours)


def answered(times: list[float]) -> list[float]:
    return sorted(filter(math.isfinite, times))


def print_summary(results: list[Result], routes: dict[str, list[float]]) -> None:
    sparse = answered([result.sparse.seconds for result in results])
    counts = "; ".join(f"{name}: {len(times)}" for name, times in routes.items())
    print(f"\nAnswered, of {len(results)}. {counts}; the sparse engine alone: {len(sparse)}.")
    gains = list(filter(None, map(gain, results)))
    if gains:
        losses = sum(ratio < 1 for ratio in gains)
        print(f"Both answer {len(gains)}. The mean gain is {geometric_mean(gains):.1f}, and {losses} are below 1.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=Path, required=True, help="the folder `benchmarks` of QVBS")
    parser.add_argument("--binary", default=str(HERE.parents[1] / "target/release/jani-reduce"))
    parser.add_argument("--seconds", type=float, default=30, help="the processor time that each route gets for a task")
    parser.add_argument("--jobs", type=int, default=1, help="the tasks that run at once, each in up to 6 GB")
    parser.add_argument("--only", default="", help="run the tasks whose names contain this")
    parser.add_argument("--chart", type=Path, help="draw the tasks answered against time into this SVG file")
    options = parser.parse_args()
    chosen = [task for task in tasks.load(options.models) if options.only in str(task)]

    header("Task", "Sparse s", "Symbolic s", "Strategy", "States", "Reduce s", "then Storm s", "Gain")
    results = []
    with ThreadPoolExecutor(options.jobs) as pool:
        for result in pool.map(lambda task: compete(task, options), chosen):
            print_row(result)
            results.append(result)
    routes = {
        "Reducing, then Storm": answered([result.reduced() for result in results]),
        "Storm alone": answered([result.alone() for result in results]),
    }
    print_summary(results, routes)
    if options.chart:
        options.chart.write_text(chart.draw(routes, options.seconds, len(results)), encoding="utf-8")


if __name__ == "__main__":
    main()
