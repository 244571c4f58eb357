"""Draws the tasks answered against time, as SVG. Time has a logarithmic scale."""

from dataclasses import dataclass
from html import escape
from math import log

LEFT, TOP, WIDTH, HEIGHT = 56, 40, 560, 300
COLOURS = ["#1f63b5", "#c2571a"]
LEAST_SECONDS = 0.01
TASKS_PER_TICK = 20


@dataclass
class Axes:
    most_seconds: float
    most_tasks: int

    def x(self, seconds: float) -> int:
        share = log(max(seconds, LEAST_SECONDS) / LEAST_SECONDS) / log(self.most_seconds / LEAST_SECONDS)
        return round(LEFT + WIDTH * share)

    def y(self, tasks: int) -> int:
        return round(TOP + HEIGHT * (1 - tasks / self.most_tasks))


def text(x: int, y: int, content: str, anchor: str = "middle", colour: str = "black") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{escape(content)}</text>'


def grid(axes: Axes) -> list[str]:
    parts = []
    for tasks in range(0, axes.most_tasks + 1, TASKS_PER_TICK):
        parts.append(f'<path d="M{LEFT} {axes.y(tasks)} h{WIDTH}" stroke="#ddd"/>')
        parts.append(text(LEFT - 8, axes.y(tasks) + 4, str(tasks), "end"))
    powers = [LEAST_SECONDS * 10**power for power in range(8)]
    for seconds in [*(tick for tick in powers if tick < axes.most_seconds), axes.most_seconds]:
        parts.append(f'<path d="M{axes.x(seconds)} {TOP} v{HEIGHT}" stroke="#ddd"/>')
        parts.append(text(axes.x(seconds), TOP + HEIGHT + 18, f"{seconds:g}"))
    return parts


def staircase(times: list[float], axes: Axes, colour: str) -> str:
    """`times` ascend."""
    steps = "".join(f"H{axes.x(seconds)}V{axes.y(count)}" for count, seconds in enumerate(times, start=1))
    path = f"M{LEFT} {axes.y(0)}{steps}H{LEFT + WIDTH}"
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>'


def draw(routes: dict[str, list[float]], most_seconds: float, task_count: int) -> str:
    axes = Axes(most_seconds, task_count)
    size = f'width="{LEFT + WIDTH + 24}" height="{TOP + HEIGHT + 48}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(LEFT, TOP - 16, f"Tasks of QComp 2020 that are answered, of {task_count}", "start"),
        text(LEFT + WIDTH // 2, TOP + HEIGHT + 38, "seconds of processor time for a task"),
        *grid(axes),
    ]
    for position, (name, times) in enumerate(routes.items()):
        parts.append(staircase(times, axes, COLOURS[position]))
        parts.append(text(LEFT + 12, TOP + 20 * (position + 1), f"{name}: {len(times)}", "start", COLOURS[position]))
    return "\n".join([*parts, "</svg>\n"])
