"""The report's charts."""

import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import NamedTuple, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .document import CHART_TITLES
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
from .model import (
    Device,
    Measurement,
    comparable,
    devices,
    measurements,
    newest_builds,
    schedule_order,
)
from .paper import answers, factor, like_for_like, seconds_text
from .published import PAPER_SIZE, PUBLISHED, PUBLISHED_SPEEDS
from .scaling import AXES, Curve, Panel, curves, first, ticks, workers
from .style import BLUE, GREEN, GREY, PALETTE
from .tables import count, exceptions, schedule_name, setting_text

MARKERS = "sv^<>p*oDP"  # By schedule.
APIS = ("Highway", "OpenMP", "CUDA", "HIP", "OpenCL", "SYCL", "Kokkos", "plug-in")  # By colour.
MOST_PANELS = 12
PAPER_TITLE = "Published: a 6-core Xeon and a GTX 770"
IDEAL: Style = {"color": "black", "lw": 1, "ls": ":"}
AXIS_NAMES = {"isa": "instruction set", "time": "events"}

Key = TypeVar("Key")
Value = TypeVar("Value")


class Styles:
    """An API has its colour in every report, and a build its kind of line in all charts of one."""

    def __init__(self, rows: Sequence[Measurement]) -> None:
        self.colours = defaultdict(lambda: GREY, zip(APIS, PALETTE, strict=True))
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


class Mark(NamedTuple):
    """A line of the first chart."""

    milliseconds: Estimate
    hollow: bool = False
    speed_up: Estimate | None = None


def first_panels(panels: Mapping[Key, Value]) -> dict[Key, Value]:
    return dict(islice(panels.items(), MOST_PANELS))


def add_title(figure: Figure, chart: str, panels: int) -> None:
    omission = f": the first {MOST_PANELS} of {panels} panels" * (panels > MOST_PANELS)
    figure.suptitle(CHART_TITLES[chart] + omission)


def answer_chart(rows: Sequence[Measurement]) -> Figure | None:
    """One line of the paper's table for each machine, at the size that the most of them have."""
    names = {"omp": "CPU", "thread": "GPU thread", "warp": "GPU warp"}
    names |= {"simd-warp": "CPU, optimised", "scanline": "GPU, optimised"}
    partners = {"warp": "omp", "scanline": "simd-warp"}
    found = answers(rows)
    sizes = Counter(events for lines in found.values() for events in lines)
    size = max(sizes, key=lambda n: (sizes[n], n == PAPER_SIZE, n), default=0)
    measured = {
        textwrap.fill(short(title, 110), 55): {
            name: Mark(m.time, bool(m.doubt), like_for_like(m, line.get(partners.get(key, ""))))
            for key, name in names.items()
            if (m := line.get(key)) and m.time
        }
        for title, lines in found.items()
        if (line := lines.get(size)) and any(m.time for key, m in line.items() if key in names)
    }
    if not measured:
        return None
    panels = first_panels(measured)
    if times := PUBLISHED.get(size):
        marks = [Mark(Estimate(ms)) for ms in times]
        marks[2] = marks[2]._replace(speed_up=Estimate(times[0] / times[2]))
        panels[PAPER_TITLE] = dict(zip(names.values(), marks, strict=False))
    every = [mark for own in panels.values() for mark in own.values()]
    ends = extent(mark.milliseconds.scaled(1e-3) for mark in every)
    figure, all_axes = dot_panels({title: list(own) for title, own in panels.items()}, ends, 0.32)
    all_axes[-1].set_xlabel(
        f"seconds per iteration of {count(size)} events, on a logarithmic scale"
    )
    for axes, own in zip(all_axes, panels.values(), strict=True):
        for place, (name, mark) in enumerate(own.items()):
            seconds = mark.milliseconds.scaled(1e-3)
            add_dot(axes, seconds, place, dot(GREEN if "GPU" in name else BLUE, mark.hollow))
            gain = f", lead {factor(mark.speed_up)}" * bool(mark.speed_up)
            text = f"{seconds_text(mark.milliseconds.value)} s{gain}"
            note(axes, text, max(extent([seconds])), place)
    add_legend(figure, {"unreliable": dot(GREY, True)} if any(m.hollow for m in every) else {})
    add_title(figure, "answer", len(measured))
    return figure


def throughput_chart(peers: Sequence[Device], styles: Styles) -> Figure:
    """A panel per device, with each API's and build's row of each schedule."""
    found: dict[str, dict[str, list[Measurement]]] = {}
    for device in peers[:MOST_PANELS]:
        lines: dict[str, list[Measurement]] = {}
        has_builds = len({m.build for m in device.rows}) > 1
        for m in sorted(device.rows, key=lambda m: schedule_order(m.schedule)):
            if m.pace:
                lines.setdefault(
                    ", ".join([schedule_name(m), *exceptions(m, device), *[m.build] * has_builds]),
                    [],
                ).append(m)
        if lines:
            name = device.platform.title(peer.platform for peer in peers)
            title = f"{short(name, 58)}\n{short(setting_text(device, peers), 58)}"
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
    add_title(figure, "throughput", len(peers))
    return figure


def marker_of(m: Measurement) -> str:
    return MARKERS[schedule_order(m.schedule)]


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


def scaling_chart(every: Mapping[Panel, list[Curve]], axis: str, styles: Styles) -> Figure:
    found = first_panels(every)
    figure = Figure(figsize=(WIDTH, 0.9 + 2.6 * len(found)), layout="constrained")
    panels = figure.subplots(len(found), squeeze=False).flat
    for axes, ((platform, events), own) in zip(panels, found.items(), strict=True):
        draw_curves(axes, own, axis, styles)
        size = f", {count(events)} events" if events else ""
        axes.set_title(
            short(platform.title(peer for peer, _ in found), 46) + size,
            loc="left",
            fontweight="bold",
        )
    all_curves = [curve for own in found.values() for curve in own]
    keys = styles.keys([m for curve in all_curves for m in curve.values()])
    for m in sorted(map(first, all_curves), key=lambda m: schedule_order(m.schedule)):
        keys[schedule_name(m).removesuffix(", scalar")] = dot(GREY, marker=marker_of(m))
    for build in sorted({first(curve).build for curve in all_curves} - {""}):
        keys[build] = {"color": GREY, "ls": styles.lines[build]}
    if axis in ("threads", "ranks"):
        keys["ideal"] = IDEAL
    add_legend(figure, keys)
    add_title(figure, axis, len(every))
    return figure


def draw_charts(files: Sequence[Machine]) -> dict[str, Figure]:
    """By the names of document.CHART_TITLES. Only those are drawn that have something to show."""
    rows, omissions = newest_builds(measurements(files))
    own = [m for m in rows if not m.platform.stored]
    styles = Styles(rows)
    figures = {
        "answer": answer_chart(own),
        "throughput": throughput_chart(comparable(devices(rows)), styles),
    }
    for axis in AXES:
        if found := curves(own, axis):
            figures[axis] = scaling_chart(found, axis, styles)
    drawn = {name: figure for name, figure in figures.items() if figure}
    for figure in drawn.values() if omissions else ():
        figure.supxlabel(textwrap.fill(short(omissions[0], 200), 90), fontsize="small")
    return drawn
