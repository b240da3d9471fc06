"""How the speed changes with one thing, while all others stay the same."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from .identity import ISAS
from .model import Measurement, Platform, grouped, main_rows
from .tables import count

AXES: dict[str, Callable[[Measurement], int | str]] = {
    "threads": lambda m: m.settings.threads,
    "ranks": lambda m: m.settings.ranks,
    "isa": lambda m: m.isa,
    "time": lambda m: m.problem.events,
    "scanner": lambda m: m.problem.scanner,
}

Curve = dict[int | str, Measurement]


class Panel(NamedTuple):
    platform: Platform
    events: int  # 0 if they are what varies.


def first(curve: Curve) -> Measurement:
    return next(iter(curve.values()))


def workers(m: Measurement) -> int:
    """What the ideal speed is in proportion to: all ranks' threads, or their GPUs."""
    return m.settings.ranks * max(m.settings.threads, 1)


def curves(rows: Sequence[Measurement], axis: str) -> dict[Panel, list[Curve]]:
    """One per back end, build and platform: the longest, and then the widest and largest."""
    value = AXES[axis]
    # Ranks on one node share its CPUs, so their threads may vary with them.
    free = {axis, "threads"} if axis == "ranks" else {axis}
    if axis != "isa":
        rows = [m for m in rows if not m.traits.one_lane]

    def row_of(m: Measurement) -> Hashable:
        return m.platform, m.build, m.settings.backend, m.settings.plugin, m.settings.device

    def setting(m: Measurement) -> Hashable:
        s, p = m.settings, m.problem
        fixed = (get(m) for name, get in AXES.items() if name not in free)
        return row_of(m), s.force, s.launch, s.binding, p.content, p.seed, p.arithmetic, *fixed

    def merit(curve: Curve) -> tuple[int, bool, int, int, int]:
        m = first(curve)
        return len(curve), not m.settings.force, m.width, m.settings.threads, m.problem.events

    if axis in ("time", "scanner"):
        rows = main_rows(rows)
    found = []
    for group in grouped((m for m in rows if m.pace and value(m)), setting).values():
        threads = max(group, key=lambda m: (m.settings.ranks, m.settings.threads)).settings.threads
        curve = {
            x: max(own, key=lambda m: (m.settings.threads == threads, m.settings.threads, m.width))
            for x, own in grouped(group, value).items()
        }
        if len(curve) > 1:
            found.append(curve)
    chosen = [max(own, key=merit) for own in grouped(found, lambda c: row_of(first(c))).values()]
    return grouped(
        chosen, lambda c: Panel(first(c).platform, first(c).problem.events * (axis != "time"))
    )


def ticks(values: set[int | str], axis: str) -> dict[int | str, str]:
    """The values in order, with their labels. A scanner is named by what sets it apart."""
    if axis == "isa":
        return {x: str(x) for x in sorted(values, key=lambda x: (*ISAS, x).index(x))}
    if axis != "scanner":
        return {x: count(int(x)) if axis == "time" else str(x) for x in sorted(values, key=int)}
    parts = {x: str(x).replace(" mm;", ",").split(", ") for x in values}
    own = {
        x: [p for p in parts[x] if not all(p in other for other in parts.values())] for x in values
    }
    order = sorted(values, key=lambda x: [float(n) for n in re.findall(r"\d+\.?\d*", str(x))])
    return {x: "\n".join(own[x][:-1] or own[x]) for x in order}
