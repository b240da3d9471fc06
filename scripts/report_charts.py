"""The charts of results/."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from report_tables import column_name, count, portability
from result_files import PUBLISHED, Machine, write_whole

matplotlib.rcParams["text.parse_math"] = False  # Names are plain text.
MARKERS = "os^Dv<P>"
PUBLISHED_NAMES = (
    "published: 6-core CPU",
    "published: GTX 770, thread",
    "published: GTX 770, warp",
)


def save(figure: Figure, path: Path) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100, bbox_inches="tight", metadata={"Software": None})
    write_whole(path, stream.getvalue())


def label(machines: Sequence[Machine], machine: Machine, name: str) -> str:
    return f"{machine.name}: {name}" if len(machines) > 1 else name


def line_style(
    machines: Sequence[Machine], machine: Machine, name: str, colours: dict[str, str]
) -> dict[str, Any]:
    """A back end keeps its colour on every machine, and a machine has its own marker."""
    light, hue = divmod(len(colours) % 20, 10)
    colour = colours.setdefault(name, to_hex(matplotlib.colormaps["tab20"](2 * hue + light)))
    place = machines.index(machine)
    return {
        "label": label(machines, machine, name),
        "color": colour,
        "marker": MARKERS[place % len(MARKERS)],
        "markerfacecolor": "white" if place % 2 else colour,
        "markersize": 5,
    }


def time_chart(machines: Sequence[Machine]) -> Figure:
    figure = Figure(figsize=(7, 5))
    axes = figure.add_subplot(xlabel="million events", ylabel="seconds per iteration", yscale="log")
    colours: dict[str, str] = {}
    for machine in machines:
        for rows in machine.series().values():
            points = [(n / 1e6, r.milliseconds / 1e3) for n, r in rows.items() if r.milliseconds]
            look = line_style(machines, machine, column_name(next(iter(rows.values()))), colours)
            axes.plot([x for x, _ in points], [y for _, y in points], **look)
    for k, (name, style) in enumerate(zip(PUBLISHED_NAMES, ("-.", ":", "--"), strict=True)):
        seconds = [times[k] / 1e3 for times in PUBLISHED.values()]
        axes.plot([n / 1e6 for n in PUBLISHED], seconds, style, color="grey", label=name)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def throughput_chart(machines: Sequence[Machine]) -> Figure:
    bars = []
    for machine in machines:
        for rows in machine.series().values():
            row = rows[min(rows)]
            threads = f", {row.threads} threads" if row.threads else ""
            name = label(machines, machine, f"{column_name(row)}{threads}, {count(row.events)}")
            colour = "tab:blue" if row.same_work else "tab:orange"
            if row.milliseconds:
                bars.append((name, row.events / row.milliseconds / 1e3, colour))
    for name, milliseconds in zip(PUBLISHED_NAMES, PUBLISHED[10_000_000], strict=True):
        bars.append((f"{name}, 1e7", 1e4 / milliseconds, "silver"))
    figure = Figure(figsize=(6, 0.8 + 0.35 * len(bars)))
    axes = figure.add_subplot(xlabel="million events per second")
    names, speeds, colours = zip(*bars, strict=True)
    drawn = axes.barh(range(len(bars)), speeds, color=colours, tick_label=names)
    axes.bar_label(drawn, fmt="%.3g", padding=3)
    axes.margins(x=0.12)
    axes.invert_yaxis()
    return figure


def threads_chart(machines: Sequence[Machine]) -> Figure:
    figure = Figure(figsize=(5, 4))
    axes = figure.add_subplot(xlabel="threads", ylabel="speed-up over one thread")
    ticks = {1}
    colours: dict[str, str] = {}
    for machine in machines:
        curves: dict[str, dict[int, float]] = {}
        for row in machine.study("threads"):
            if row.milliseconds:
                curves.setdefault(column_name(row), {})[row.threads] = row.milliseconds
        for name, times in curves.items():
            if 1 in times:
                ticks |= set(times)
                gains = [times[1] / times[n] for n in sorted(times)]
                axes.plot(sorted(times), gains, **line_style(machines, machine, name, colours))
    axes.plot([1, max(ticks)], [1, max(ticks)], "--", color="grey", label="ideal")
    axes.set_xticks(sorted(ticks))
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def write_charts(machines: Sequence[Machine], folder: Path) -> None:
    save(time_chart(machines), folder / "time.png")
    save(throughput_chart(machines), folder / "throughput.png")
    save(threads_chart(machines), folder / "threads.png")
    if scores := portability(machines):
        figure = Figure(figsize=(5, 3))
        axes = figure.add_subplot(ylabel="Pennycook's metric", ylim=(0, 1.1))
        axes.bar_label(axes.bar(list(scores), list(scores.values())), fmt="%.2f")
        save(figure, folder / "portability.png")
