"""The report's charts."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .drawing import (
    SPEED,
    WIDTH,
    Style,
    add_dot,
    add_legend,
    dot,
    dot_panels,
    extent,
    label_logarithms,
    note,
    short,
)
from .estimate import Estimate
from .files import Machine
from .findings import answer_lines, last_size, subjects
from .model import Device, Measurement, comparable, devices, measurements, schedule_order
from .rules import PUBLISHED_SPEEDS, RULES
from .scaling import AXES, Curve, Panel, curves, first, ticks, workers
from .style import BLUE, GREEN, GREY, ORANGE, PALETTE
from .tables import count, exceptions, schedule_name, setting_text

MARKERS = "sv^<XoDP"  # By schedule.
PAPER_TITLE = "the paper, on a CPU and a GPU of 2013"
IDEAL: Style = {"color": "black", "lw": 1, "ls": ":"}
AXIS_NAMES = {"isa": "instruction set", "time": "events"}


class Styles:
    """A colour for each API of a report, and a kind of line for each build, in all its charts."""

    def __init__(self, rows: Sequence[Measurement]) -> None:
        self.colours = dict(zip(sorted({m.traits.api for m in rows}), cycle(PALETTE), strict=False))
        dashes = cycle(["-", "--", "-.", (0, (6, 1, 1, 1, 1, 1))])
        builds = sorted({m.build for m in rows} - {""})
        self.lines = {"": "-"} | dict(zip(builds, dashes, strict=False))

    def dot(self, m: Measurement, marker: str = "o") -> Style:
        return dot(self.colours[m.traits.api], bool(m.doubt), marker)

    def line(self, m: Measurement) -> Style:
        return {"color": self.colours[m.traits.api], "ls": self.lines[m.build], "lw": 1}

    def keys(self, rows: Sequence[Measurement]) -> dict[str, Style]:
        apis = sorted({m.traits.api for m in rows})
        return {api: dot(self.colours[api]) for api in apis} | doubt_key(rows)


def doubt_key(rows: Sequence[Measurement]) -> dict[str, Style]:
    return {"unreliable": dot(GREY, hollow=True)} if any(m.doubt for m in rows) else {}


def speed_of(m: Measurement) -> Estimate:
    assert m.speed, "only rows that passed are drawn"
    return m.speed


def answer_chart(rows: Sequence[Measurement]) -> Figure | None:
    """The answer's table for each machine, and the paper's two points in the same form."""
    kinds = ((ORANGE, "s"), (BLUE, "o"), (GREEN, "D"))  # One lane, vectors and a GPU.
    panels = {
        f"{textwrap.fill(short(title, 100), 50)}, at {count(last_size(own))} events": [
            (
                line.name,
                [(m.speed, bool(m.doubt)) if m else (None, False) for m in line.rows],
                line.lead,
            )
            for line in lines
        ]
        for title, own in subjects(rows).items()
        if (lines := answer_lines(own))
    }
    if not panels:
        return None
    cpu, _, gpu = map(Estimate, PUBLISHED_SPEEDS)
    panels[PAPER_TITLE] = [("the paper's", [(cpu, False), (None, False), (gpu, False)], None)]
    speeds = [speed for own in panels.values() for _, dots, _ in own for speed, _ in dots if speed]
    names = {title: [name for name, _, _ in own] for title, own in panels.items()}
    figure, all_axes = dot_panels(names, extent(speeds), 0.45)
    for axes, own in zip(all_axes, panels.values(), strict=True):
        for line, (_, dots, _) in enumerate(own):
            present = [
                (kind, speed, hollow)
                for kind, (speed, hollow) in zip(kinds, dots, strict=True)
                if speed
            ]
            axes.plot([s.value for _, s, _ in present], [line] * len(present), color=GREY, lw=1)
            for (colour, marker), speed, hollow in present:
                add_dot(axes, speed, line, dot(colour, hollow, marker))
                shift = (0, -13 if marker == "D" else 6)  # A GPU's may be close to the vectors'.
                axes.annotate(
                    str(Estimate(speed.value)),
                    (speed.value, line),
                    shift,
                    textcoords="offset points",
                    ha="center",
                )
        for line, (_, dots, lead) in enumerate(own):
            if lead and (ends := [s.value for s, _ in dots if s]):
                note(axes, f"GPU {'<' * lead.upper_bound}× {Estimate(lead.value)}", max(ends), line)
    note(all_axes[-1], f"GPU × {gpu.over(cpu)} over one lane", gpu.value, 0)
    keys = {
        name: dot(colour, marker=marker)
        for name, (colour, marker) in zip(RULES["table"]["header"][1:], kinds, strict=False)
    }
    add_legend(figure, keys | doubt_key([m for m in rows if m.counts]))
    return figure


def throughput_chart(peers: Sequence[Device], styles: Styles) -> Figure:
    """A panel per device, with each API's and build's row of each schedule."""
    found: dict[str, dict[str, list[Measurement]]] = {}
    for device in peers:
        lines: dict[str, list[Measurement]] = {}
        has_builds = len({m.build for m in device.rows}) > 1
        for m in sorted(device.rows, key=lambda m: schedule_order(m.schedule)):
            if m.pace:
                lines.setdefault(
                    ", ".join([schedule_name(m), *exceptions(m, device), *[m.build] * has_builds]),
                    [],
                ).append(m)
        if lines:
            title = f"{short(str(device.platform), 58)}\n{short(setting_text(device, peers), 58)}"
            found[title + " " * sum(t.startswith(title) for t in found)] = lines
    paper = list(map(Estimate, PUBLISHED_SPEEDS))
    rows = [m for lines in found.values() for own in lines.values() for m in own]
    names = {title: [short(name, 36) for name in lines] for title, lines in found.items()}
    names[PAPER_TITLE] = ["6-core CPU", "GTX 770, thread", "GTX 770, warp"]
    most = max((len(own) for lines in found.values() for own in lines.values()), default=1)
    figure, panels = dot_panels(
        names, extent([*paper, *map(speed_of, rows)]), max(0.3, 0.085 * most)
    )
    for axes, lines in zip(panels, found.values(), strict=False):
        for line, own in enumerate(lines.values()):
            for place, m in enumerate(own):  # Equal speeds must not hide each other.
                shift = min(0.2, 0.8 / len(own)) * (place - (len(own) - 1) / 2)
                add_dot(axes, speed_of(m), line + shift, styles.dot(m))
            top = max(own, key=lambda m: m.pace)
            note(axes, str(Estimate(top.pace)), max(extent(map(speed_of, own))), line)
    for line, speed in enumerate(paper):
        add_dot(panels[-1], speed, line, dot(GREY))
        note(panels[-1], str(speed), speed.value, line)
    add_legend(figure, styles.keys(rows))
    return figure


def marker_of(m: Measurement) -> str:
    return MARKERS[schedule_order("tuned" if m.traits.one_lane else m.schedule)]


def draw_curves(axes: Axes, own: Sequence[Curve], axis: str, styles: Styles) -> None:
    labels = ticks({x for curve in own for x in curve}, axis)
    place = {x: math.log(x) if isinstance(x, int) else i for i, x in enumerate(labels)}
    span = max(place.values()) - min(place.values())
    values = extent(speed_of(m) for curve in own for m in curve.values())
    for number, curve in enumerate(own):
        # Each curve is shifted a little, so that equal speeds do not hide each other.
        shift = span * min(0.022, 0.25 / len(labels) / len(own)) * (number - (len(own) - 1) / 2)
        points = [(place[x] + shift, curve[x]) for x in labels if x in curve]
        xs, start = [x for x, _ in points], points[0][1]
        axes.plot(xs, [m.pace for _, m in points], **styles.line(start))
        if axis in ("threads", "ranks"):
            ideal = [start.pace * workers(m) / workers(start) for _, m in points]
            axes.plot(xs, ideal, **IDEAL)
            values += ideal
        for shifted, m in points:
            add_dot(axes, speed_of(m), shifted, styles.dot(m, marker_of(m)), upright=True)
    shown: dict[float, str] = {}
    for x, label in labels.items():
        if not shown or place[x] - max(shown) >= span / 12:
            shown[place[x]] = "\n".join(short(line, 16) for line in label.split("\n"))
    axes.set_xticks(list(shown), shown.values())
    axes.set(yscale="log", xlabel=AXIS_NAMES.get(axis, axis), ylabel=textwrap.fill(SPEED, 16))
    axes.set_ylim(label_logarithms(axes.yaxis, values, 1.5))
    axes.grid()


def scaling_chart(found: Mapping[Panel, list[Curve]], axis: str, styles: Styles) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.9 + 2.6 * len(found)), layout="constrained")
    panels = figure.subplots(len(found), squeeze=False).flat
    for axes, ((platform, events), own) in zip(panels, found.items(), strict=True):
        draw_curves(axes, own, axis, styles)
        size = f", {count(events)} events" if events else ""
        axes.set_title(short(str(platform), 46) + size, loc="left", fontweight="bold")
    all_curves = [curve for own in found.values() for curve in own]
    keys = styles.keys([m for curve in all_curves for m in curve.values()])
    for m in sorted(map(first, all_curves), key=lambda m: schedule_order(m.schedule)):
        keys["tuned" if m.traits.one_lane else schedule_name(m)] = dot(GREY, marker=marker_of(m))
    for build in sorted({first(curve).build for curve in all_curves} - {""}):
        keys[build] = {"color": GREY, "ls": styles.lines[build]}
    if axis in ("threads", "ranks"):
        keys["ideal"] = IDEAL
    add_legend(figure, keys)
    return figure


def draw_charts(files: Sequence[Machine]) -> dict[str, Figure]:
    """By the names of document.CHART_TITLES. Only those are drawn that have something to show."""
    rows = measurements(files)
    own = [m for m in rows if not m.platform.stored]
    styles = Styles(rows)
    figures = {
        "answer": answer_chart(own),
        "throughput": throughput_chart(comparable(devices(rows)), styles),
    }
    for axis in AXES:
        if found := curves(own, axis):
            figures[axis] = scaling_chart(found, axis, styles)
    return {name: figure for name, figure in figures.items() if figure}
