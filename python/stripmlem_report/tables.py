"""What the report shows, in any format."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .files import PUBLISHED, Machine, Row
from .portability import portability

PUBLISHED_SOURCE = (
    "The published figures are from Białas et al. (arXiv:1502.07478), for a six-core Xeon\n"
    "E5-1650 v2 and a GeForce GTX 770."
)
CHART_TITLES = {
    "throughput": "Throughput by back end",
    "time": "Throughput against the number of events",
    "threads": "Thread scaling",
    "portability": "Performance portability",
}
Curves = dict[tuple[str, str], dict[int, float]]  # By name and API.


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # The columns of text, before those of numbers.


def count(events: int) -> str:
    short = f"{events:.0e}".replace("e+0", "e").replace("e+", "e")
    return short if float(short) == events else str(events)


def significant(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(rounded)), 0)}f}"


def time_cell(row: Row | None) -> str:
    if row is None:
        return "-"
    return "FAIL" if row.milliseconds is None else significant(row.milliseconds, 3)


def ratio_cell(slow: Row | None, fast: Row | None) -> str:
    if slow and fast and slow.milliseconds and fast.milliseconds:
        return f"{slow.milliseconds / fast.milliseconds:.1f}"
    return "-"


def column_name(row: Row, marked: bool = True) -> str:
    name = row.backend
    if row.gpu:
        name += f" on {row.device}"
    elif row.api not in ("OpenMP", "Highway", "reference"):
        name += f" (CPU{row.place and ' ' + row.place})"
    return name + " (another algorithm)" if marked and not row.same_work else name


def paper_table(machine: Machine) -> Table:
    """The paper's layout: a row per size, a column per back end, then speed-ups."""
    series = list(machine.series().values())
    first = [next(iter(rows.values())) for rows in series]
    cpu = {row.backend: rows for row, rows in zip(first, series, strict=True)}
    ratios = [("omp / simd", cpu.get("omp", {}), cpu.get("simd", {}))]
    for row, rows in zip(first, series, strict=True):
        if row.gpu and row.backend.endswith(("-warp", "-tuned")):
            ratios += [(f"{b} / {column_name(row)}", cpu.get(b, {}), rows) for b in ("omp", "simd")]
        if row.gpu and not row.same_work:
            ratios.append((f"simd-cells / {column_name(row)}", cpu.get("simd-cells", {}), rows))
    header = ["events", *map(column_name, first), *(name for name, _, _ in ratios)]
    header += ["published CPU", "published GPU thread", "published GPU warp"]
    lines = [
        [
            count(events),
            *(time_cell(rows.get(events)) for rows in series),
            *(ratio_cell(slow.get(events), fast.get(events)) for _, slow, fast in ratios),
            *(
                [f"{ms:.2f}" for ms in PUBLISHED[events]]
                if events in PUBLISHED and machine.comparable
                else ["-"] * 3
            ),
        ]
        for events in sorted({events for rows in series for events in rows})
    ]
    return Table(header, lines)


def detail_table(machine: Machine) -> Table:
    """Every study at the smallest size."""
    smallest = min(row.events for row in machine.rows)
    lines = [
        [
            row.study,
            column_name(row),
            row.isa,
            str(row.threads or "-"),
            time_cell(row),
            "-" if row.setup_milliseconds is None else f"{row.setup_milliseconds:.0f}",
            "-" if row.cost is None else f"{row.cost:.0f}",
        ]
        for row in machine.rows
        if row.events == smallest
    ]
    header = ["run", "back end", "ISA", "threads", f"ms at {count(smallest)}", "set-up ms", "cost"]
    return Table(header, lines, left=3)


def portability_table(machines: Sequence[Machine]) -> Table:
    rows = [
        [s.api, f"{s.everywhere:.2f}", str(s.platforms), f"{s.where_it_ran:.2f}"]
        for s in portability(machines)
    ]
    return Table(["API", "Pennycook's metric", "platforms with a row", "metric on those"], rows)


def facts(machine: Machine) -> dict[str, str]:
    fact = machine.fact
    ranks = "" if fact("ranks") == "1" else f" in each of {fact('ranks')} ranks"
    found = {
        "CPU": f"{fact('cpu')}, {fact('threads')} threads{ranks}, "
        f"FMA peak {machine.context['peak_gflops']:.0f} GFLOP/s",
        "GPUs": ", ".join(sorted({row.device for row in machine.rows if row.gpu})),
        "Drivers": fact("devices"),
        "Code": f"release {fact('version')}, commit {fact('commit')}",
        "Built with": f"{fact('compiler')}; {fact('libraries')}",
        "Date": fact("date")[:10],
    }
    return {name: value for name, value in found.items() if value}


def caveats(machine: Machine) -> list[tuple[str, str]]:
    """Findings in the report's own words, each with details from the file."""
    notes = []
    if machine.context.get("partial"):
        notes.append(("This is a partial run.", "It was stopped before its last row."))
    if busy := machine.fact("busy"):
        notes.append(("The machine was busy, so the times are unreliable:", f"{busy}."))
    if troubled := sorted({row.backend for row in machine.rows if row.troubled}):
        notes.append(
            ("The GPU throttled or was shared during these rows:", f"{', '.join(troubled)}.")
        )
    if not machine.comparable:
        details = "; ".join(
            filter(None, map(machine.fact, ("scanner", "input", "arithmetic", "force")))
        )
        notes.append(
            (
                "This run is left out of the comparisons, since it is not the paper's "
                "problem with the default code:",
                f"{details}.",
            )
        )
    return notes


def size_curves(machines: Sequence[Machine]) -> Curves:
    """Million events per second. It takes a wide range of sizes to show more than noise."""
    curves = {}
    for machine in machines:
        for rows in machine.series().values():
            points = {n: n / row.milliseconds / 1e3 for n, row in rows.items() if row.milliseconds}
            if len(points) >= 3 and max(points) >= 30 * min(points):
                row = rows[min(rows)]
                curves[f"{machine.name}: {column_name(row)}", row.api] = points
    return curves


def thread_curves(machines: Sequence[Machine]) -> Curves:
    """The speed-up over one thread. Two points make no curve."""
    curves: Curves = {}
    for machine in machines:
        rows = machine.study("threads") or machine.study("paper")
        largest = max(row.events for row in rows)
        for row in rows:
            if row.milliseconds and row.events == largest and not row.gpu:
                curves.setdefault((f"{machine.name}: {column_name(row)}", row.api), {}).setdefault(
                    row.threads, row.milliseconds
                )
    return {
        key: {n: times[1] / ms for n, ms in times.items()}
        for key, times in curves.items()
        if 1 in times and len(times) >= 3
    }


def chart_names(machines: Sequence[Machine]) -> list[str]:
    """Those of CHART_TITLES that have something to show."""
    shown = [
        True,
        size_curves(machines),
        thread_curves(machines),
        any(score.everywhere > 0 for score in portability(machines)),
    ]
    return [name for name, has_data in zip(CHART_TITLES, shown, strict=True) if has_data]
