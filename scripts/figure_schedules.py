"""The drawing of docs/kernels.md: a group of the tuned schedule, and a pack of the cells."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray
from stripmlem_report.style import BLUE, RED, SKY, YELLOW

Y, Z = np.mgrid[-17:18, -13:14].astype(float)  # Pixels of the paper's scanner.
HALF_WIDTH, HALF_HEIGHT = 5.3, 15


def slack(
    event: NDArray[np.float64], y: NDArray[np.float64], z: NDArray[np.float64]
) -> NDArray[np.float64]:
    """1 - Q/9 for an event (ỹ, t, w)."""
    middle, t, w = event
    result: NDArray[np.float64] = (
        1 - ((z - w - y * t) / HALF_WIDTH) ** 2 - (1 + t * t) * ((y - middle) / HALF_HEIGHT) ** 2
    )
    return result


def draw(
    axes: Axes,
    title: str,
    kinds: NDArray[np.int_],
    names: dict[str, str],
    events: NDArray[np.float64],
) -> None:
    colours = ListedColormap(["white", *names.values()])
    axes.pcolormesh(Z, Y, kinds, cmap=colours, vmin=0, vmax=len(names), edgecolors="white", lw=0.5)
    y, z = np.meshgrid(np.linspace(-17, 17, 300), np.linspace(-13, 13, 300))
    for event in events[:4]:
        axes.contour(z, y, slack(event, y, z), [0], colors="black", linewidths=0.5)
    handles = [Patch(color=colour, label=name) for name, colour in names.items()]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0.02), frameon=False)
    axes.set(title=title, aspect="equal")
    axes.axis("off")


def schedules_figure() -> Figure:
    centre = np.array([0, 0.4, 0.25])
    events = centre + np.random.default_rng(2).uniform(-0.3, 1, (16, 3)) * [0.7, 0.033, 0.25]
    inside = np.array([slack(event, Y, Z) >= 0 for event in events])
    core = slack(centre, Y, Z) >= 0
    figure = Figure(figsize=(8, 5.2))
    direct, cells = figure.subplots(1, 2, squeeze=False)[0]
    names = {"P is evaluated for every event": SKY}
    draw(direct, "tuned: a group", inside.any(axis=0).astype(int), names, events)
    names = {
        "the core: once per cell": YELLOW,
        "taken away again, for some events": RED,
        "added, for some events": BLUE,
    }
    kinds = np.where(core, np.where(inside.all(axis=0), 1, 2), 3 * inside.any(axis=0))
    draw(cells, "cells: a pack", kinds, names, events)
    return figure
