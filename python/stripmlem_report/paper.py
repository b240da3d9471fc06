"""Our times in the layout of the paper's table."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .estimate import Estimate
from .model import Measurement, grouped, main_rows, setup_of, speed_ratio
from .published import PAPER_SIZE, PUBLISHED
from .tables import Table, count, counted, setup_words

HEADER = ["", "events", "CPU OpenMP", "GPU thread", "GPU warp", "speed-up CPU/warp"]
HEADER += ["CPU SIMD", "speed-up SIMD/warp"]


class Line(NamedTuple):
    """The table's rows at one number of events."""

    scalar: Measurement | None
    thread: Measurement | None
    warp: Measurement | None
    simd: Measurement | None


def like_for_like(fast: Measurement | None, slow: Measurement | None) -> Estimate | None:
    """Rows of several files may differ in their threads, which no ratio here claims to compare."""
    if not (fast and slow):
        return None
    threads = {(m.settings.threads, m.settings.binding) for m in (fast, slow) if not m.traits.gpu}
    return speed_ratio(fast, slow) if len(threads) <= 1 else None


def lines_of(rows: Sequence[Measurement], gpu: Sequence[Measurement]) -> dict[int, Line]:
    apis = [m.traits.api for m in gpu if m.schedule == "warp"] or [m.traits.api for m in gpu]
    found = {(m.problem.events, m.settings.backend): m for m in rows if not m.traits.one_lane}
    found |= {(m.problem.events, m.schedule): m for m in gpu if m.traits.api == min(apis)}
    lines = {
        events: Line(*(found.get((events, key)) for key in ("omp", "thread", "warp", "simd-warp")))
        for events in sorted({events for events, _ in found})
    }
    return {events: line for events, line in lines.items() if any(line)}


def settings_text(lines: dict[int, Line]) -> str:
    rows = [m for line in lines.values() for m in line if m]
    words = [counted(m.settings.threads, "thread") for m in rows if not m.traits.gpu]
    words += [m.traits.api if m.traits.gpu else m.isa for m in rows]
    return ", ".join(dict.fromkeys(filter(None, words)))


def answers(rows: Sequence[Measurement]) -> dict[str, dict[int, Line]]:
    """By title and number of events: one for each build on a machine, or for each of its GPUs."""
    usable = main_rows(m for m in rows if m.problem.is_papers and not m.settings.force)
    groups = grouped(usable, lambda m: (m.platform.machine, m.build, setup_of(m)))
    setups = grouped(groups, lambda key: key[0])
    cpus = {m.platform.machine: m.row.identity.platform.cpu for m in usable}
    found = {}
    for (machine, build, setup), own in groups.items():
        words = setup_words(setup, list({key[2] for key in setups[machine]}))
        cpu = [m for m in own if not m.traits.gpu]
        on_gpus = (m for m in own if m.traits.gpu and m.schedule in ("thread", "warp"))
        for device, gpu in (grouped(on_gpus, lambda m: m.platform.device) or {"": []}).items():
            if lines := lines_of(cpu, gpu):
                is_unique = list(cpus.values()).count(cpus[machine]) == 1
                name = cpus[machine] if is_unique and cpus[machine] else machine
                parts = [name, build, *words, device, settings_text(lines)]
                found[", ".join(filter(None, parts))] = lines
    return found


def seconds_text(milliseconds: float) -> str:
    """Two decimals as in the paper, or as many as two significant digits need."""
    seconds = milliseconds / 1e3
    return f"{seconds:.{max(1 - math.floor(math.log10(seconds)), 2)}f}"


def factor(ratio: Estimate | None) -> str:
    return f"{'<' * ratio.upper_bound}{Estimate(ratio.value)}x" if ratio else "-"


def paper_table(lines: dict[int, Line]) -> Table:
    def time(m: Measurement | None) -> str:
        if m is None:
            return "-"
        return seconds_text(m.time.value) + "!" * bool(m.doubt) if m.time else "FAIL"

    cells = []
    for events in [n for n in lines if n in PUBLISHED] or [PAPER_SIZE]:
        cpu, _, warp = times = PUBLISHED[events]
        lead = factor(Estimate(cpu / warp))
        cells.append(["published", count(events), *map(seconds_text, times), lead, "-", "-"])
    for events, line in lines.items():
        leads = [factor(like_for_like(line.warp, cpu)) for cpu in (line.scalar, line.simd)]
        own = [*map(time, line[:3]), leads[0], time(line.simd), leads[1]]
        cells.append(["measured", count(events), *own])
    return Table(HEADER, cells)


def paper_tables(rows: Sequence[Measurement]) -> dict[str, Table]:
    return {title: paper_table(lines) for title, lines in answers(rows).items()}
