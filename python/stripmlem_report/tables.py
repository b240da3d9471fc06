"""The report's tables, in no format yet."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .estimate import Estimate
from .files import Machine, Row
from .model import (
    Device,
    Measurement,
    Setup,
    doubt_of,
    grouped,
    schedule_order,
)
from .portability import efficiencies, portability
from .published import EFFORTS, PAPER_SCANNER


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # The columns of text, before those of numbers.


def count(events: int) -> str:
    short = f"{events:.0e}".replace("e+0", "e").replace("e+", "e")
    return short if float(short) == events >= 1e4 else str(events)


def optional(value: float | None, form: str = ".0f") -> str:
    return "-" if value is None else format(value, form)


def roughly(value: float | None) -> str:
    return str(Estimate(value)) if value and value > 0 else "-"


def trimmed(table: Table) -> Table:
    """Without its empty columns."""
    kept = [i for i in range(len(table.header)) if any(row[i] not in "-" for row in table.rows)]
    return Table(
        [table.header[i] for i in kept],
        [[row[i] for i in kept] for row in table.rows],
        sum(i < table.left for i in kept),
    )


def time_cell(m: Measurement | None) -> str:
    if m is None:
        return "-"
    return m.time.in_full() + "!" * bool(m.doubt) if m.time else "FAIL"


def counted(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def schedule_name(m: Measurement) -> str:
    return m.schedule + " *" * (not m.traits.same_work and not m.traits.users)


def setup_words(setup: Setup, others: Sequence[Setup]) -> list[str]:
    """What sets it apart from the paper's, or from the others."""
    problem = setup.problem
    seeds = {other.problem.seed for other in others} - {""}
    words = [
        problem.scanner * (problem.scanner != PAPER_SCANNER),
        f"events {problem.content}" * (problem.content != "phantom"),
        f"seed {problem.seed}" * (len(seeds) > 1 and bool(problem.seed)),
        problem.arithmetic.replace("default", ""),
        counted(setup.ranks, "rank") * any(other.ranks > 1 for other in (setup, *others)),
        f"forced: {setup.force}" * bool(setup.force),
    ]
    return list(filter(None, words))


def setting_text(device: Device, all_devices: Sequence[Device]) -> str:
    """What holds for most of its rows."""
    parts = [f"{count(device.rows[0].problem.events)} events"]
    if not device.platform.gpu:
        parts.append(counted(max(m.settings.threads for m in device.rows), "thread"))
        parts.append(max(device.rows, key=lambda m: (bool(m.isa), m.width)).isa)
    others = [other.setup for other in all_devices if other.platform == device.platform]
    parts += setup_words(device.setup, others)
    return ", ".join(filter(None, parts))


def exceptions(m: Measurement, device: Device) -> list[str]:
    """How a row differs from setting_text(), and from the device's other rows."""
    s = m.settings
    fewer = s.threads < max(other.settings.threads for other in device.rows)
    narrower = 0 < m.width < max(other.width for other in device.rows)
    peers = [other.settings for other in device.rows if other.settings.backend == s.backend]
    notes = [
        counted(s.threads, "thread") * fewer,
        m.isa * narrower,
        s.launch,
        s.binding * any(other.settings.binding != s.binding for other in device.rows),
        f"CPU {s.device}" * (not m.traits.gpu and any(p.device != s.device for p in peers)),
        s.plugin[:8] * any(p.plugin != s.plugin for p in peers),
    ]
    return list(filter(None, notes))


def column_name(m: Measurement) -> str:
    return m.traits.api + f" ({m.build})" * bool(m.build)


def device_table(device: Device) -> Table:
    """Schedules × APIs, with an API's builds side by side."""
    columns = sorted(set(map(column_name, device.rows)), key=str.lower)

    def cell(rows: list[Measurement]) -> str:
        def one(m: Measurement) -> str:
            notes = exceptions(m, device) + ["omp-simd's kernel"] * (not m.row.own_kernel)
            return ", ".join([time_cell(m), *notes])

        return "\n".join(map(one, rows)) or "-"

    lines = grouped(sorted(device.rows, key=lambda m: schedule_order(m.schedule)), schedule_name)
    cells = []
    for name, own in lines.items():
        first = min(
            (m for m in own if m.image_milliseconds),
            key=lambda m: m.image_milliseconds or 0,
            default=None,
        )
        image = f"{roughly(first.image_milliseconds)}, {column_name(first)}" if first else "-"
        times = (cell([m for m in own if column_name(m) == column]) for column in columns)
        cells.append([name, *times, image])
    return Table(["schedule", *columns, "best time to the image"], cells)


def machines_table(devices: Sequence[Device]) -> Table:
    """Each platform's best in million events per second."""
    lines = []
    for device in devices:
        by_name = grouped(device.rows, lambda m: m.schedule if m.traits.gpu else m.settings.backend)
        efforts = [
            device.best(by_name.get(pair[device.platform.gpu], []).__contains__)
            for pair in EFFORTS.values()
        ]
        same = device.best(lambda m: m.traits.same_work)
        best = device.best(lambda m: True)
        speeds = [str(m.speed) + "!" * bool(m.doubt) if m else "-" for m in efforts]
        figures = [
            same.figure(lambda row: row.peak_gflops) if same else None,
            same.figure(lambda row: row.cost) if same else None,
            best.figure(lambda row: row.joules) if best else None,
        ]
        setting = setting_text(device, devices)
        lines.append([str(device.platform), setting, *speeds, *map(roughly, figures)])
    header = ["platform", "setting", *EFFORTS]
    return trimmed(
        Table([*header, "peak GFLOP/s", "peak flops per pixel", "joules"], lines, left=2)
    )


def portability_table(devices: Sequence[Device]) -> Table | None:
    """None unless there are two platforms and two APIs."""
    shares = efficiencies(devices)
    scores = portability(shares)
    if len(shares) < 2 or len(scores) < 2:
        return None
    lines = [
        [str(platform), *(optional(own.get(s.api), ".2f") for s in scores)]
        for platform, own in shares.items()
    ]
    lines.append(["Pennycook's metric", *(optional(s.everywhere, ".2f") for s in scores)])
    lines.append(["the same, where it ran", *(f"{s.where_it_ran:.2f}" for s in scores)])
    return Table(["platform", *(s.api for s in scores)], lines)


def isa_text(label: str) -> str:
    """A stored label may name a vector as OpenCL does, where float16 is no half precision."""
    return re.sub(r"(\w+) scalar$", r"scalar (\1)", re.sub(r"^float(\d+)", r"\1 x float", label))


def detail_table(rows: Sequence[Row]) -> Table:
    def line(row: Row) -> list[str]:
        problem, _, _, settings = row.identity
        mark = " +" if row.traits.users else " *" * (not row.traits.same_work)
        return [
            row.backend + mark + f" ({settings.force})" * bool(settings.force),
            row.device if row.traits.gpu else "CPU" + f" {settings.device}" * bool(settings.device),
            isa_text(row.isa),
            str(settings.threads or "-"),
            count(problem.events),
            row.study,
            row.time.in_full() + "!" * bool(doubt_of(row)) if row.time else "FAIL",
            optional(row.spread, ".1%"),
            *map(roughly, (row.setup_milliseconds, row.cost, row.joules)),
        ]

    header = [
        "back end",
        "device",
        "ISA",
        "threads",
        "events",
        "study",
        "ms",
        "spread",
        "set-up ms",
    ]
    return trimmed(
        Table([*header, "peak flops per pixel", "joules"], [line(row) for row in rows], left=3)
    )


def facts(machine: Machine) -> dict[str, str]:
    fact = machine.fact
    ranks = "" if fact("ranks") == "1" else f" in each of {fact('ranks')} ranks"
    found = {
        "CPU": f"{fact('cpu')}, {fact('threads')} threads{ranks}, "
        f"FMA peak {machine.context['peak_gflops']:.0f} GFLOP/s",
        "Drivers": fact("devices"),
        "Scanner": fact("scanner"),
        "Code": f"release {fact('version')}, commit {fact('commit')}",
        "Built with": f"{fact('compiler')}; {fact('libraries')}",
        "Label": machine.rows[0].identity.build.label,
        "Date": fact("date")[:10],
    }
    return {name: value for name, value in found.items() if value}


def caveats(machine: Machine) -> list[str]:
    notes = []
    if machine.context.get("partial"):
        notes.append(f"{machine.name} is a partial run, which was stopped before its last row.")
    if busy := machine.fact("busy"):
        notes.append(
            f"The machine was busy during {machine.name}, so its times may be too long: {busy}."
        )
    for rows, text in (
        ([r for r in machine.rows if r.troubled], "the GPU throttled or was shared during"),
        ([r for r in machine.rows if r.milliseconds is None], "these failed validation:"),
        ([r for r in machine.rows if r.time and not r.validated], "these were not validated:"),
    ):
        if rows:
            notes.append(
                f"In {machine.name}, {text} {', '.join(sorted({r.backend for r in rows}))}."
            )
    return notes
