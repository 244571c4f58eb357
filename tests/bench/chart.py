"""Draws the speed ratios as a bar chart in SVG. The scale is logarithmic, since pruning makes some of them huge."""

from html import escape
from math import log

ROW, LEFT, WIDTH = 24, 170, 420


def draw(ratios: dict[str, float]) -> str:
    least, height = min(1.0, *ratios.values()) / 1.5, ROW * len(ratios) + 64
    scale = WIDTH / log(max(1.0, *ratios.values()) / least)
    size = f'width="{LEFT + WIDTH + 60}" height="{height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="10" y="20" font-weight="bold">Times faster than Storm\'s build and bisimulation, log scale</text>',
    ]
    for row, (name, ratio) in enumerate(sorted(ratios.items(), key=lambda entry: -entry[1])):
        top, length = 36 + ROW * row, log(ratio / least) * scale
        parts.append(f'<text x="{LEFT - 8}" y="{top + 14}" text-anchor="end">{escape(name)}</text>')
        parts.append(f'<rect x="{LEFT}" y="{top}" width="{length:.0f}" height="18" fill="#5b8fd6"/>')
        parts.append(f'<text x="{LEFT + length + 6:.0f}" y="{top + 14}">{ratio:.1f}</text>')
    even = LEFT + round(-log(least) * scale)
    parts.append(f'<line x1="{even}" x2="{even}" y1="32" y2="{height - 24}" stroke="black" stroke-dasharray="3"/>')
    parts.append(f'<text x="{even}" y="{height - 8}" text-anchor="middle">Storm</text>')
    return "\n".join([*parts, "</svg>\n"])
