"""Whether one set of runs is faster than another (docs/reports.md)."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from .estimate import Estimate, student
from .files import BadResultFile, Machine
from .model import Measurement, doubt_of, grouped, measurements
from .tables import count, counted

ENOUGH_RUNS = 3


def log_times(m: Measurement) -> list[float]:
    return [math.log(r.row.time.value) for r in m.repeats if r.row.time]


def fault_of(m: Measurement) -> str:
    if not all(r.row.time for r in m.repeats):
        return "failed"
    return "" if all(r.row.validated for r in m.repeats) else "was not validated"


def setting(m: Measurement) -> tuple[str, ...]:
    """The device, and then all else but the build that two runs of one row may differ in."""
    s = m.settings
    where = m.platform.device + f" {s.device}" * bool(s.device and not m.traits.gpu)
    threads = "" if m.traits.gpu else counted(s.threads, "thread")
    return where, threads, s.vectors, counted(s.ranks, "rank"), s.force, s.launch, s.binding


def row_name(old: Measurement, new: Measurement, peers: Sequence[Measurement]) -> str:
    """With what differs between the two, and what tells them from the back end's other rows."""
    notes = [
        f"{a or 'none'} → {b or 'none'}" if a != b else b * (len(set(others)) > 1)
        for a, b, *others in zip(setting(old), setting(new), *map(setting, peers), strict=True)
    ]
    builds = f"{old.build or 'old'} → {new.build or 'new'}" if old.build != new.build else new.build
    return ", ".join(
        filter(None, [new.settings.backend, count(new.problem.events), *notes, builds])
    )


class Ratio(NamedTuple):
    """The new time over the old one."""

    name: str
    old: Measurement
    new: Measurement

    @property
    def estimate(self) -> Estimate | None:
        """None if a side has no time. With one run on a side it has no interval."""
        a, b = log_times(self.old), log_times(self.new)
        if not (a and b):
            return None
        middle = fmean(b) - fmean(a)
        if min(len(a), len(b)) < 2:
            return Estimate(math.exp(middle))
        freedom = len(a) + len(b) - 2
        variance = sum((x - fmean(side)) ** 2 for side in (a, b) for x in side) / freedom
        half = student(freedom) * math.sqrt(variance * (1 / len(a) + 1 / len(b)))
        return Estimate(math.exp(middle), math.exp(middle - half), math.exp(middle + half))

    @property
    def verdict(self) -> str:
        if fault_of(self.new):
            return "FAIL"
        if not (self.estimate and self.estimate.high) or self.estimate.is_level:
            return "undecided"
        return "slower" if self.estimate.low > 1 else "faster"

    def is_above(self, percent: float) -> bool:
        return self.estimate is not None and self.estimate.low > 1 + percent / 100


class Comparison(NamedTuple):
    ratios: list[Ratio]
    faults: list[str]  # Sentences, each of which keeps the gate shut.
    remarks: list[str]


def require_alike(old: Sequence[Measurement], new: Sequence[Measurement]) -> None:
    if {m.problem for m in old} & {m.problem for m in new}:
        return
    for field in ("scanner", "content", "seed", "arithmetic"):
        found = {getattr(m.problem, field): m.repeats[0].file.name for m in (*old, *new)}
        if len(found) > 1:
            which = " and ".join(f"{value!r} in {name}" for value, name in found.items())
            raise BadResultFile(f"the runs are of unlike problems: the {field} is {which}")
    raise BadResultFile("the runs are of unlike problems: they have no number of events in common")


def require_distinct(files: Sequence[Machine]) -> None:
    for copies in grouped(files, lambda file: file.content).values():
        if len(copies) > 1:
            raise BadResultFile(f"{copies[0].name} and {copies[1].name} hold the same run")


def match(
    old: Sequence[Measurement], new: Sequence[Measurement]
) -> list[tuple[Measurement, Measurement]]:
    """One back end's rows with equal settings, or those on another device, or the main ones."""
    for start in (0, 1):
        pairs = [(a, b) for b in new for a in old if setting(a)[start:] == setting(b)[start:]]
        if pairs:
            return pairs
    main = [
        max(side, key=lambda m: (m.settings.ranks, m.settings.threads, m.width))
        for side in (old, new)
    ]
    return [(main[0], main[1])]


def compare(old_files: Sequence[Machine], new_files: Sequence[Machine]) -> Comparison:
    require_distinct(old_files)
    require_distinct(new_files)
    sides = {"old": measurements(old_files), "new": measurements(new_files)}
    require_alike(sides["old"], sides["new"])
    old, new = (
        grouped(side, lambda m: (m.settings.backend, m.problem, m.traits.gpu, m.traits.one_lane))
        for side in sides.values()
    )
    ratios = [
        Ratio(row_name(a, b, peers), a, b)
        for key in new
        if key in old
        for peers in [[m for m in sides["new"] if (m.settings.backend, m.problem) == key[:2]]]
        for a, b in match(old[key], new[key])
    ]
    files = (*old_files, *new_files)
    faults = [f"{file.name} is a partial run." for file in files if file.context.get("partial")]
    remarks: list[str] = []
    for side, rows in sides.items():
        for m in rows:
            name = row_name(m, m, [p for p in rows if p.settings.backend == m.settings.backend])
            if fault := fault_of(m):
                faults.append(f"On the {side} side, {name} {fault}.")
            elif not any(m in (r.old, r.new) for r in ratios):
                (faults if side == "old" else remarks).append(f"Only the {side} side has {name}.")
    if not faults:
        require_distinct(files)
    doubts = grouped(
        ((doubt_of(row), f.name) for f in files for row in f.rows), lambda pair: pair[0]
    )
    remarks += [
        f"Take care: {doubt} in {', '.join(dict.fromkeys(name for _, name in pairs))}."
        for doubt, pairs in doubts.items()
        if doubt
    ]
    if any(min(len(r.old.repeats), len(r.new.repeats)) < ENOUGH_RUNS for r in ratios):
        remarks.append(
            "There are too few runs: the interval comes from the spread between runs, so "
            f"give {ENOUGH_RUNS} or more a side."
        )
    return Comparison(ratios, faults, remarks)


def comparison_text(comparison: Comparison) -> str:
    def time(m: Measurement) -> str:
        return str(m.time) if m.time else "FAIL"

    table = [["row", "runs", "old ms", "new ms", "new/old", "95% interval", "verdict"]]
    for r in comparison.ratios:
        e = r.estimate
        figures = (
            f"{e.value:.2f}" if e else "-",
            f"{e.low:.2f} to {e.high:.2f}" if e and e.high else "-",
        )
        runs = f"{len(r.old.repeats)}+{len(r.new.repeats)}"
        table.append([r.name, runs, time(r.old), time(r.new), *figures, r.verdict])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [
        "  ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:-1], widths[1:]), cells[-1]])
        for cells in table
    ]
    return "\n".join([*lines, *comparison.remarks, *comparison.faults])
