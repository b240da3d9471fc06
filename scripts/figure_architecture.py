"""The drawing of docs/architecture.md: the path of an event, and that of a row."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from stripmlem_report.style import GREY, SKY, YELLOW

Point = tuple[float, float]
WIDTH, HEIGHT = 3.0, 0.62
LEFT, MIDDLE, RIGHT = -3.7, 0.0, 3.7

# Each step is a folder and what happens there, from the top down.
EVENT = [
    ("cli/, python/", "flags or arguments"),
    ("io/events/", "a file or a pipe becomes events"),
    ("reconstruction/", "calibrates and checks them"),
    ("reconstruction/models/", "iterates, on a list or a histogram"),
    ("io/images/", "writes the image"),
]
ROW = [
    ("bench/plan/", "chooses the rows and their sets"),
    ("bench/measure/, validation/", "times and validates, in rounds"),
    ("bench/analyse/", "times, ratios and intervals"),
    ("bench/print/", "the tables and the files"),
    ("python/stripmlem_report/", "pools files into a report"),
]
SHARED = [
    ("common/iteration.cpp", "one iteration, over all ranks"),
    ("backends/cpu/, gpu/, cuda/, …", "a schedule's kernel, in one API"),
    ("common/kernel/", "the one copy of P"),
]


def arrow(axes: Axes, start: Point, end: Point, style: str = "->") -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": GREY, "linewidth": 1.3})


def column(axes: Axes, top: Point, title: str, steps: list[tuple[str, str]], colour: str) -> None:
    x = top[0]
    axes.text(x, top[1] + 0.55, title, ha="center", weight="bold")
    for place, (folder, job) in enumerate(steps):
        y = top[1] - place
        corner = (x - WIDTH / 2, y - HEIGHT / 2)
        axes.add_patch(
            FancyBboxPatch(
                corner, WIDTH, HEIGHT, boxstyle="round,pad=0.02", color=colour, alpha=0.35
            )
        )
        axes.text(x, y + 0.13, folder, ha="center", va="center", family="monospace", size=9)
        axes.text(x, y - 0.14, job, ha="center", va="center", size=9)
        if place > 0:
            arrow(axes, (x, y + 1 - HEIGHT / 2), (x, y + HEIGHT / 2))


def architecture_figure() -> Figure:
    figure = Figure(figsize=(9, 4.6))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-5.4, 5.4), ylim=(-4.5, 0.9))
    column(axes, (LEFT, 0), "From a file to a pixel", EVENT, SKY)
    column(axes, (MIDDLE, -2), "From an image to the next", SHARED, YELLOW)
    column(axes, (RIGHT, 0), "From a flag to the report", ROW, SKY)
    arrow(axes, (LEFT + WIDTH / 2, -3), (MIDDLE - WIDTH / 2, -2), "<->")
    arrow(axes, (RIGHT - WIDTH / 2, -1), (MIDDLE + WIDTH / 2, -2), "<->")
    axes.axis("off")
    return figure
