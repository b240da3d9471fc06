"""The README's drawing of the scanner, with one event."""

import math

from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle
from stripmlem_report.style import BLUE, GREY, ORANGE, RED

RADIUS, HALF_LENGTH = 130, 150
Y, Z, SLOPE = 35, 20, 0.55


def scanner_figure() -> Figure:
    figure = Figure(figsize=(6.2, 3.1))
    axes = figure.add_subplot(aspect="equal", xlim=(-235, 390), ylim=(-172, 168))
    axes.axis("off")
    axes.add_patch(Ellipse((0, 0), 240, 220, color=GREY, alpha=0.15, linewidth=0))
    for y in (RADIUS, -RADIUS - 8):
        axes.add_patch(Rectangle((-HALF_LENGTH, y), 2 * HALF_LENGTH, 8, color=BLUE))
    upper, lower = Z + (RADIUS - Y) * SLOPE, Z - (RADIUS + Y) * SLOPE
    axes.add_patch(
        Ellipse(
            (Z, Y),
            38,
            122,
            angle=-math.degrees(math.atan(SLOPE)),
            color=ORANGE,
            alpha=0.5,
            linewidth=0,
        )
    )
    for hit in ((upper, RADIUS), (lower, -RADIUS)):
        axes.annotate("", hit, (Z, Y), arrowprops={"arrowstyle": "-|>", "color": RED, "shrinkB": 0})
    axes.plot(Z, Y, "o", color="black", markersize=4)
    axes.text(upper, RADIUS + 14, "hit at z_u", ha="center")
    axes.text(lower, -RADIUS - 14, "hit at z_d", ha="center", va="top")
    for text, point, y in (
        ("an emission sends two\nphotons back to back", (Z, Y), 85),
        (
            "the hits and the difference Δl\nof the photons' paths place\nit within this ellipse",
            (Z - 2, Y - 32),
            0,
        ),
        ("the object", (85, -65), -80),
        ("a strip of scintillator", (HALF_LENGTH, -RADIUS - 4), -RADIUS - 4),
    ):
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.8, "relpos": (0, 0.5)}
        axes.annotate(text, point, (180, y), va="center", arrowprops=line)
    for name, tip in (("y", (-215, 20)), ("z", (-165, -30))):
        axes.annotate(
            name,
            (-215, -30),
            tip,
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "<-", "shrinkB": 0},
        )
    return figure
