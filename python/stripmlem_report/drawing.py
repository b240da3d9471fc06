"""What the charts are made of: dots with intervals, logarithmic axes, and a file's bytes."""

import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from .estimate import Estimate

WIDTH = 6.0
SPEED = "million events per second"
Style = dict[str, Any]


def short(name: str, most: int = 60) -> str:
    name = "".join(c if c.isprintable() else " " for c in name)
    return name if len(name) <= most else name[: most - 1] + "…"


def dot(colour: str, hollow: bool = False, marker: str = "o") -> Style:
    inside = "white" if hollow else colour
    return {
        "marker": marker,
        "ls": "",
        "ms": 7,
        "mfc": inside,
        "mec": colour if hollow else "#333",
        "mew": 1.5 if hollow else 0.4,
    }


def label_logarithms(axis: Axis, values: Iterable[float], above: float) -> tuple[float, float]:
    """Returns the limits."""
    low, high = min(values := list(values)) / 1.5, max(values) * above
    axis.set_major_locator(LogLocator(subs=(1.0,) if high > 300 * low else (1.0, 2.0, 5.0)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
    return low, high


def extent(speeds: Iterable[Estimate]) -> list[float]:
    """The values that an axis must hold. An interval that is very wide may leave it."""
    ends = (
        (max(e.low, e.value / 2), min(e.high, e.value * 2)) if e.high else e[:1] for e in speeds
    )
    return [value for pair in ends for value in pair]


def add_dot(axes: Axes, speed: Estimate, place: float, style: Style, upright: bool = False) -> None:
    """A speed with its interval, along the x axis or `upright`."""
    if speed.high:
        ends = [[speed.low, speed.high], [place, place]]
        cap = "_" if upright else "|"
        axes.plot(
            *ends[:: -1 if upright else 1], color="#333", lw=0.8, marker=cap, ms=9, zorder=1.9
        )
    axes.plot(*(speed.value, place)[:: -1 if upright else 1], **style)


def add_legend(figure: Figure, keys: Mapping[str, Style]) -> None:
    handles = [Line2D([], [], label=short(name, 28), **style) for name, style in keys.items()]
    columns = 4 if all(len(name) < 18 for name in keys) else 3
    if handles:
        figure.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=columns,
            handletextpad=0.3,
        )


def dot_panels(
    lines: Mapping[str, Sequence[str]], speeds: Sequence[float], pitch: float
) -> tuple[Figure, list[Axes]]:
    """A panel for each title, with a labelled line for each of its names, on one scale."""
    heights = [len(names) + 0.2 for names in lines.values()]
    figure = Figure(
        figsize=(WIDTH, 1 + pitch * sum(heights) + 0.45 * len(lines)), layout="constrained"
    )
    panels = list(
        figure.subplots(len(lines), sharex=True, squeeze=False, height_ratios=heights).flat
    )
    for axes, (title, names) in zip(panels, lines.items(), strict=True):
        axes.set_xscale("log")
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.tick_params(axis="y", length=0)
        axes.grid()
    room = 1.3 * (max(speeds) / min(speeds) * 2) ** 0.15
    panels[-1].set_xlim(label_logarithms(panels[-1].xaxis, speeds, room))
    panels[-1].set_xlabel(f"{SPEED}, on a logarithmic scale")
    return figure, panels


def note(axes: Axes, text: str, speed: float, line: float) -> None:
    ground = {"facecolor": "white", "edgecolor": "none", "pad": 1}  # A wide interval passes behind.
    axes.annotate(text, (speed, line), (7, 0), textcoords="offset points", va="center", bbox=ground)


def rendered(figure: Figure, form: str, name: str = "figure") -> bytes:
    """`form` is a picture's extension. `name` keeps the identifiers of a page's pictures apart."""
    stream = io.BytesIO()
    unwanted = {
        "svg": ["Creator", "Date", "Format", "Type"],
        "pdf": ["CreationDate"],
        "png": ["Software"],
    }
    options: dict[str, Any] = (
        {"metadata": dict.fromkeys(unwanted[form])} if form in unwanted else {}
    )
    with matplotlib.rc_context({"svg.hashsalt": name}), warnings.catch_warnings():
        if form == "svg":
            warnings.filterwarnings("ignore", "Glyph")  # The browser has its own fonts.
        figure.savefig(stream, format=form, dpi=130, bbox_inches="tight", **options)
    return stream.getvalue()
