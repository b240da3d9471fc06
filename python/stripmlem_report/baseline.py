"""Whether one set of runs is faster than another (docs/reports.md)."""

import math
from collections.abc import Sequence
from statistics import NormalDist, geometric_mean
from typing import NamedTuple

from .estimate import Estimate, pooled
from .files import BadResultFile, Machine
from .model import Measurement, doubt_of, grouped, in_one_run, measurements
from .tables import Table, count, counted

ENOUGH_RUNS = 3
NARROW = 1.05  # An interval within this factor of 1 means no significant difference.
PASSED, REGRESSION, UNDECIDED = 0, 1, 3  # The gate's exit statuses.


def run_times(m: Measurement, relative_to: str) -> list[Estimate]:
    """Each run's time, or its time over that of the row `relative_to` in the same run."""
    times = []
    for file, row in m.repeats:
        if row.time and not relative_to:
            times.append(row.time)
        elif row.time:
            problem, _, _, settings = row.identity
            bases = [
                r
                for r in file.rows
                if (r.backend, r.identity.problem, r.study) == (relative_to, problem, row.study)
            ]
            base = max(
                bases, key=lambda r: r.identity.settings.threads == settings.threads, default=None
            )
            if not (base and (ratio := in_one_run(base, row))):
                raise BadResultFile(f"{file.name} has no ratio of {row.backend} to {relative_to}")
            times.append(ratio)
    return times


def shift(old: Sequence[float], new: Sequence[float]) -> Estimate:
    """New over old, with the interval of Mann and Whitney's test, which an outlier cannot widen
    on its other side. Each end is a one-sided 95% bound. Too few runs have none."""
    ratios = sorted(b / a for a in old for b in new)
    value = geometric_mean(new) / geometric_mean(old)
    deviation = math.sqrt(len(ratios) * (len(old) + len(new) + 1) / 12)
    rank = math.floor(NormalDist(len(ratios) / 2, deviation).inv_cdf(0.05) + 0.5)
    if rank < 1:
        return Estimate(value)
    return Estimate(value, min(ratios[rank - 1], value), max(ratios[-rank], value))


def failure_of(m: Measurement) -> str:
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
    relative_to: str

    @property
    def estimate(self) -> Estimate | None:
        """None if a side has no time."""
        old, new = (run_times(m, self.relative_to) for m in (self.old, self.new))
        if not (old and new):
            return None
        # A paired ratio is free of the machine's drift, so one run's own interval holds.
        if self.relative_to and len(old) == len(new) == 1:
            return new[0].over(old[0])
        return shift([e.value for e in old], [e.value for e in new])

    @property
    def is_one_machine(self) -> bool:
        return self.old.row.identity.platform == self.new.row.identity.platform

    @property
    def verdict(self) -> str:
        e = self.estimate
        if failure_of(self.new):
            return "FAIL"
        if e and e.high and not e.low <= 1 <= e.high:
            return "slower" if e.low > 1 else "faster"
        is_narrow = e and e.low >= 1 / NARROW and e.high <= NARROW
        return "no significant difference" if is_narrow else "inconclusive"

    def gate(self, percent: float) -> int:
        e, limit = self.estimate, 1 + percent / 100
        if not (e and e.high and self.is_one_machine):
            return UNDECIDED
        return REGRESSION if e.low > limit else PASSED if e.high <= limit else UNDECIDED


class Comparison(NamedTuple):
    ratios: list[Ratio]
    failures: list[str]  # Sentences, each of which fails the gate.
    remarks: list[str]

    def gate(self, percent: float) -> tuple[int, list[str]]:
        """The exit status, and why."""
        names = grouped(self.ratios, lambda ratio: ratio.gate(percent))
        words = {REGRESSION: "shown", UNDECIDED: "neither shown nor ruled out", PASSED: "ruled out"}
        lines = [
            f"A regression above {percent:g}% is {word} in: "
            + "; ".join(r.name for r in names[status])
            for status, word in words.items()
            if status in names
        ]
        if self.failures:
            return REGRESSION, [*lines, "A row that is missing, partial or failed does not pass."]
        if REGRESSION in names:
            return REGRESSION, lines
        return PASSED if list(names) == [PASSED] else UNDECIDED, lines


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


def compare(
    old_files: Sequence[Machine], new_files: Sequence[Machine], relative_to: str
) -> Comparison:
    require_distinct(old_files)
    require_distinct(new_files)
    sides = {"old": measurements(old_files), "new": measurements(new_files)}
    require_alike(sides["old"], sides["new"])
    old, new = (
        grouped(side, lambda m: (m.settings.backend, m.problem, m.traits.gpu, m.traits.one_lane))
        for side in sides.values()
    )
    ratios = [
        Ratio(row_name(a, b, peers), a, b, relative_to)
        for key in new
        if key in old
        for peers in [[m for m in sides["new"] if (m.settings.backend, m.problem) == key[:2]]]
        for a, b in match(old[key], new[key])
    ]
    files = (*old_files, *new_files)
    failures = [f"{file.name} is a partial run." for file in files if file.context.get("partial")]
    remarks: list[str] = []
    for side, rows in sides.items():
        for m in rows:
            name = row_name(m, m, [p for p in rows if p.settings.backend == m.settings.backend])
            if failure := failure_of(m):
                failures.append(f"On the {side} side, {name} {failure}.")
            elif not any(m in (r.old, r.new) for r in ratios):
                (failures if side == "old" else remarks).append(f"Only the {side} side has {name}.")
    if not failures:
        require_distinct(files)
    doubts = grouped(
        ((doubt_of(row), f.name) for f in files for row in f.rows), lambda pair: pair[0]
    )
    remarks += [
        f"Take care: {doubt} in {', '.join(dict.fromkeys(name for _, name in pairs))}."
        for doubt, pairs in doubts.items()
        if doubt
    ]
    ratios = [r for r in ratios if r.new.settings.backend != relative_to]
    if not all(r.is_one_machine for r in ratios):
        remarks.append(
            "The runs are from different machines, so the ratios are not the code's alone."
        )
    if not failures and any(r.estimate and not r.estimate.high for r in ratios):
        remarks.append(
            f"There are too few runs for an interval: give {ENOUGH_RUNS} or more a side."
        )
    return Comparison(ratios, failures, remarks)


def comparison_table(comparison: Comparison, relative_to: str) -> Table:
    def time(m: Measurement) -> str:
        return str(Estimate(pooled(run_times(m, relative_to)).value)) if m.time else "FAIL"

    unit = f"over {relative_to}" if relative_to else "ms"
    lines = []
    for r in comparison.ratios:
        e = r.estimate
        figures = (
            f"{e.value:.2f}" if e else "-",
            f"{e.low:.2f} to {e.high:.2f}" if e and e.high else "-",
        )
        runs = f"{len(r.old.repeats)}+{len(r.new.repeats)}"
        lines.append([r.name, runs, time(r.old), time(r.new), *figures, r.verdict])
    return Table(
        ["row", "runs", f"old {unit}", f"new {unit}", "new/old", "interval", "verdict"], lines
    )


def aligned(table: Table) -> str:
    """For a terminal. The first and the last column are text."""
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:-1], widths[1:]), cells[-1]])
        for cells in lines
    )
