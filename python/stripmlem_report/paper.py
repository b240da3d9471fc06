"""bench's closing tables: the paper's, and the GPU's lead. bench has marked their rows."""

import math
from collections.abc import Sequence

from .estimate import Estimate
from .model import Measurement, grouped, main_rows, setup_of, speed_ratio
from .published import EFFORTS, PAPER_SIZE, PUBLISHED
from .tables import Table, count, counted, setup_words

HEADER = ["", "events", "CPU", "GPU thread", "GPU warp", "CPU/warp"]
COLUMNS = ("omp", "thread", "warp")

# The rows at one number of events, by a CPU's back end or a GPU's schedule.
Line = dict[str, Measurement]


def like_for_like(fast: Measurement | None, slow: Measurement | None) -> Estimate | None:
    """Rows of several files may differ in their threads, which no ratio here claims to compare."""
    if not (fast and slow):
        return None
    threads = {(m.settings.threads, m.settings.binding) for m in (fast, slow) if not m.traits.gpu}
    return speed_ratio(fast, slow) if len(threads) <= 1 else None


def lines_of(rows: Sequence[Measurement]) -> dict[int, Line]:
    return {
        events: {m.schedule if m.traits.gpu else m.settings.backend: m for m in own}
        for events, own in sorted(grouped(rows, lambda m: m.problem.events).items())
    }


def settings_text(lines: dict[int, Line]) -> str:
    rows = [m for line in lines.values() for m in line.values()]
    words = [counted(m.settings.threads, "thread") for m in rows if not m.traits.gpu]
    words += [m.traits.api if m.traits.gpu else m.isa for m in rows]
    return ", ".join(dict.fromkeys(filter(None, words)))


def answers(rows: Sequence[Measurement]) -> dict[str, dict[int, Line]]:
    """By title and number of events: one for each build on a machine, or for each of its GPUs."""
    marked = (m for m in rows if any(repeat.row.in_conclusions for repeat in m.repeats))
    usable = main_rows(m for m in marked if m.problem.is_papers and not m.settings.force)
    groups = grouped(usable, lambda m: (m.platform.machine, m.build, setup_of(m)))
    setups = grouped(groups, lambda key: key[0])
    cpus = {m.platform.machine: m.row.identity.platform.cpu for m in usable}
    found = {}
    for (machine, build, setup), own in groups.items():
        words = setup_words(setup, list({key[2] for key in setups[machine]}))
        cpu = [m for m in own if not m.traits.gpu]
        gpus = grouped(
            (m for m in own if m.traits.gpu), lambda m: (m.platform.device, m.traits.api)
        )
        for (device, _), gpu in (gpus or {("", ""): []}).items():
            if lines := lines_of(cpu + gpu):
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
        cells.append(["published", count(events), *map(seconds_text, times), lead])
    for events, line in lines.items():
        cpu_row, _, warp_row = own = [line.get(name) for name in COLUMNS]
        lead = factor(like_for_like(warp_row, cpu_row))
        cells.append(["measured", count(events), *map(time, own), lead])
    return Table(HEADER, cells)


def lead_table(line: Line) -> Table | None:
    def time(m: Measurement) -> str:
        return str(m.time) + "!" * bool(m.doubt) if m.time else "FAIL"

    cells, peaks = [], []
    for title, (backend, schedule) in EFFORTS.items():
        if (cpu := line.get(backend)) and (gpu := line.get(schedule)):
            lead = like_for_like(gpu, cpu)
            cells.append([title, backend, time(cpu), gpu.settings.backend, time(gpu), factor(lead)])
            slow, fast = (m.figure(lambda row: row.peak_gflops) for m in (cpu, gpu))
            if lead and slow and fast:
                peaks.append(["peak FLOP/s", "", "", "", "", factor(Estimate(fast / slow))])
    header = ["GPU's lead, with equal effort", "CPU", "ms", "GPU", "ms", "lead"]
    return Table(header, cells + peaks[:1]) if cells else None


def conclusion(lines: dict[int, Line]) -> list[Table | str]:
    """What bench prints at its end. The lead and the gain are those of the largest size."""
    last = lines[max(lines)]
    parts: list[Table | str] = []
    if any(name in line for line in lines.values() for name in COLUMNS):
        parts.append(paper_table(lines))
    if leads := lead_table(last):
        parts.append(leads)
    elif gain := like_for_like(last.get("simd-warp"), last.get("omp")):
        parts.append(f"SIMD makes the paper's CPU code {Estimate(gain.value)} times as fast here.")
    return parts


def conclusions(rows: Sequence[Measurement]) -> dict[str, list[Table | str]]:
    return {title: parts for title, lines in answers(rows).items() if (parts := conclusion(lines))}
