"""Draws the speed ratios as a bar chart in SVG."""

from html import escape

ROW, LEFT, WIDTH = 24, 170, 420


def draw(ratios: dict[str, float]) -> str:
    scale, height = WIDTH / max(1.0, *ratios.values()), ROW * len(ratios) + 64
    size = f'width="{LEFT + WIDTH + 60}" height="{height}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="10" y="20" font-weight="bold">Times faster than Storm\'s build and strong bisimulation</text>',
    ]
    for row, (name, ratio) in enumerate(sorted(ratios.items(), key=lambda entry: -entry[1])):
        top = 36 + ROW * row
        parts.append(f'<text x="{LEFT - 8}" y="{top + 14}" text-anchor="end">{escape(name)}</text>')
        parts.append(f'<rect x="{LEFT}" y="{top}" width="{ratio * scale:.0f}" height="18" fill="#5b8fd6"/>')
        parts.append(f'<text x="{LEFT + ratio * scale + 6:.0f}" y="{top + 14}">{ratio:.1f}</text>')
    even = LEFT + round(scale)
    parts.append(f'<line x1="{even}" x2="{even}" y1="32" y2="{height - 24}" stroke="black" stroke-dasharray="3"/>')
    parts.append(f'<text x="{even}" y="{height - 8}" text-anchor="middle">Storm</text>')
    return "\n".join([*parts, "</svg>\n"])
