"""The charts. One is drawn only if the results have something to show in it."""

import io
import textwrap
import warnings
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure

from .files import PUBLISHED, Machine
from .portability import portability
from .style import GREY, api_colour
from .tables import Curves, column_name, count, significant, size_curves, thread_curves

MARKERS = "os^Dv<P>"
PUBLISHED_NAMES = ("6-core CPU", "GTX 770, thread", "GTX 770, warp")
HATCH = "////"


def short(name: str) -> str:
    name = "".join(c if c.isprintable() else " " for c in name)
    return name if len(name) <= 44 else name[:43] + "…"


def throughput_chart(machines: Sequence[Machine]) -> Figure:
    """A panel per machine, at the paper's size or else the smallest, on one scale."""
    panels = []
    for machine in machines:
        rows = [rows.get(10_000_000, rows[min(rows)]) for rows in machine.series().values()]
        bars = [
            (
                textwrap.fill(short(column_name(row, marked=False)), 26, break_on_hyphens=False),
                row.events / row.milliseconds / 1e3,
                api_colour(row.api),
                row.same_work,
            )
            for row in rows
            if row.milliseconds
        ]
        sizes = ", ".join(sorted({count(row.events) for row in rows}))
        if bars:
            panels.append((f"{short(machine.name)}: {sizes} events", bars))
    paper = zip(PUBLISHED_NAMES, PUBLISHED[10_000_000], strict=True)
    panels.append(("the paper: 1e7 events", [(name, 1e4 / ms, GREY, True) for name, ms in paper]))

    heights = [len(bars) + 0.2 for _, bars in panels]
    figure = Figure(
        figsize=(6.5, 0.9 + 0.28 * sum(heights) + 0.35 * len(panels)), layout="constrained"
    )
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
    speeds = [bar[1] for _, bars in panels for bar in bars]
    for axes, (title, bars) in zip(grid.flat, panels, strict=True):
        names, values, colours, same_work = zip(*bars, strict=True)
        hatches = ["" if same else HATCH for same in same_work]
        drawn = axes.barh(
            range(len(bars)),
            values,
            color=colours,
            hatch=hatches,
            edgecolor="white",
            tick_label=names,
        )
        axes.bar_label(drawn, [significant(value, 2) for value in values], padding=3)
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set(
            xscale="log", xlim=(min(speeds) / 2, max(speeds) * 2), ylim=(len(bars) - 0.4, -0.6)
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
        axes.grid(axis="x")
    label = "million events per second, on a logarithmic scale"
    if not all(bar[3] for _, bars in panels for bar in bars):
        label += "\nHatched bars are another algorithm."
    grid[-1, 0].set_xlabel(label)
    return figure


def curves_chart(curves: Curves, xlabel: str, ylabel: str) -> Figure:
    figure = Figure(figsize=(6.5, 3.8))
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel, xscale="log", yscale="log")
    apis: list[str] = []
    for (name, api), points in curves.items():
        marker = MARKERS[apis.count(api) % len(MARKERS)]
        apis.append(api)
        axes.plot(
            sorted(points),
            [points[x] for x in sorted(points)],
            marker=marker,
            color=api_colour(api),
            label=textwrap.fill(name, 40),
        )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return figure


def draw_charts(all_machines: Sequence[Machine]) -> dict[str, Figure]:
    """By the names of tables.chart_names()."""
    machines = [machine for machine in all_machines if machine.comparable]
    figures = {"throughput": throughput_chart(machines)}
    if curves := size_curves(machines):
        figures["time"] = curves_chart(curves, "events", "million events per second")
    if curves := thread_curves(machines):
        figures["threads"] = curves_chart(curves, "threads", "speed-up over one thread")
        ticks = sorted({x for points in curves.values() for x in points})
        axes = figures["threads"].axes[0]
        axes.axline((1, 1), (2, 2), linestyle="--", color=GREY)
        axes.minorticks_off()
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_yticks(ticks, map(str, ticks))
    if scores := {s.api: s.everywhere for s in portability(machines) if s.everywhere > 0}:
        figures["portability"] = Figure(figsize=(6.5, 0.5 + 0.27 * len(scores)))
        axes = figures["portability"].add_subplot(xlabel="Pennycook's metric", xlim=(0, 1.1))
        bars = axes.barh(
            [short(api) for api in scores],
            list(scores.values()),
            color=[api_colour(api) for api in scores],
        )
        axes.bar_label(bars, fmt="%.2f", padding=3)
        axes.invert_yaxis()
    return figures


def as_svg(figure: Figure, name: str) -> str:
    """An element for a page."""
    stream = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser has its own fonts.
        figure.savefig(
            stream,
            format="svg",
            bbox_inches="tight",
            metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]),
        )
    text = stream.getvalue()
    return text[text.index("<svg") :]
