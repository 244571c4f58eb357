"""Draws a small model as SVG: states in columns by their distance from the start, rates dashed and blue."""

from decimal import Decimal
from html import escape
from math import hypot

from ._numbers import parse_fraction

Choice = tuple[str | None, bool, list[tuple[int, str]]]
State = tuple[list[str], list[Choice]]
Point = tuple[float, float]

COLUMN, ROW, MARGIN, RADIUS = 130, 90, 70, 16


def _places(states: list[State], initial: list[int]) -> dict[int, Point]:
    places: dict[int, Point] = {}
    column, x = initial, MARGIN
    while column:
        places |= {state: (x, MARGIN + ROW * row) for row, state in enumerate(column)}
        targets = (target for state in column for _, _, branches in states[state][1] for target, _ in branches)
        column, x = list(dict.fromkeys(target for target in targets if target not in places)), x + COLUMN
    return places


def _rounded(weight: str) -> str:
    # A weight may lie outside the range of doubles.
    value = parse_fraction(weight)
    return f"{Decimal(value.numerator) / value.denominator:.3g}"


def _short(weight: str) -> str:
    return weight if len(weight) <= 7 else _rounded(weight)


def _text(at: Point, text: str, colour: str = "black") -> str:
    return f'<text x="{at[0]:.0f}" y="{at[1]:.0f}" text-anchor="middle" fill="{colour}">{escape(text)}</text>'


def _arrow(start: Point, end: Point, caption: str, timed: bool) -> str:
    """An arc that bends to the left of its direction, so that the way back takes the other side."""
    (x, y), (to_x, to_y), colour = start, end, "#1f5fbf" if timed else "black"
    if start == end:
        path, middle = f"M{x - 8},{y - 14} C{x - 25},{y - 50} {x + 25},{y - 50} {x + 8},{y - 14}", (x, y - 45)
    else:
        bend_x, bend_y = (x + to_x) / 2 + (to_y - y) / 4, (y + to_y) / 2 - (to_x - x) / 4
        share = RADIUS / hypot(to_x - bend_x, to_y - bend_y)
        tip = f"{to_x + (bend_x - to_x) * share:.0f},{to_y + (bend_y - to_y) * share:.0f}"
        path, middle = (
            f"M{x},{y} Q{bend_x:.0f},{bend_y:.0f} {tip}",
            ((x + to_x + 2 * bend_x) / 4, (y + to_y + 2 * bend_y) / 4 - 4),
        )
    dashes = ' stroke-dasharray="5 3"' if timed else ""
    return f'<path d="{path}" fill="none" stroke="{colour}"{dashes} marker-end="url(#jr-tip)"/>' + _text(
        middle, caption, colour
    )


def draw(states: list[State], initial: list[int]) -> str:
    places, arrows, circles = _places(states, initial), [], []
    for state, (x, y) in places.items():
        labels, choices = states[state]
        captions: dict[tuple[int, bool], list[str]] = {}
        for number, (action, timed, branches) in enumerate(choices, 1):
            name = "" if timed else action or (f"τ{number}" if len(choices) > 1 else "τ")
            for target, weight in branches:
                odds = _short(weight) if timed or len(branches) > 1 else ""
                captions.setdefault((target, timed), []).append(f"{name} {odds}".strip())
        arrows += [
            _arrow((x, y), places[target], ", ".join(texts), timed) for (target, timed), texts in captions.items()
        ]
        style = (
            f'fill="{"#ffe9a8" if labels else "white"}" stroke="black" stroke-width="{3 if state in initial else 1}"'
        )
        circles += [f'<circle cx="{x}" cy="{y}" r="{RADIUS}" {style}/>', _text((x, y + 4), str(state))]
        circles.append(_text((x, y + 2 * RADIUS), ", ".join(labels)))
    width, height = (max(place[axis] for place in places.values()) + MARGIN for axis in (0, 1))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="12">'
        '<marker id="jr-tip" markerWidth="8" markerHeight="8" refX="8" refY="4" orient="auto"><path d="M0,0 8,4 0,8"/>'
        f'</marker><rect width="100%" height="100%" fill="white"/>{"".join(arrows + circles)}</svg>'
    )
