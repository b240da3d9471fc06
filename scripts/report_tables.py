"""The tables of results/README.md and results/table.csv."""

import csv
import io
import re
from collections.abc import Sequence

from result_files import PUBLISHED, Machine, Row


def plain(text: object) -> str:
    """Text from a result file, such that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$#!])", r"\\\1", " ".join(str(text).split()))


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    lines = ["| " + " | ".join(map(plain, cells)) + " |" for cells in [header, *rows]]
    lines.insert(1, "|---" * left + "|--:" * (len(header) - left) + "|")
    return "\n".join(lines)


def count(events: int) -> str:
    short = f"{events:.0e}".replace("e+0", "e").replace("e+", "e")
    return short if float(short) == events else str(events)


def time_cell(row: Row | None) -> str:
    if row is None:
        return "-"
    return "FAIL" if row.milliseconds is None else f"{row.milliseconds:.1f}"


def ratio_cell(slow: Row | None, fast: Row | None) -> str:
    if slow and fast and slow.milliseconds and fast.milliseconds:
        return f"{slow.milliseconds / fast.milliseconds:.1f}"
    return "-"


def column_name(row: Row) -> str:
    if row.gpu:
        return f"{row.backend} on {row.device}"
    if row.api in ("OpenMP", "Highway"):
        return row.backend if row.same_work else f"{row.backend} (another algorithm)"
    return f"{row.backend} (CPU{row.place and ' ' + row.place})"


def paper_table(machine: Machine) -> str:
    """The paper's layout: a row per size, a column per back end, then speed-ups."""
    series = list(machine.series().values())
    first = [next(iter(rows.values())) for rows in series]
    cpu = {row.backend: rows for row, rows in zip(first, series, strict=True)}
    ratios = [("omp / simd", cpu.get("omp", {}), cpu.get("simd", {}))]
    for row, rows in zip(first, series, strict=True):
        if row.gpu and row.backend.endswith(("-warp", "-tuned")):
            ratios += [(f"{b} / {column_name(row)}", cpu.get(b, {}), rows) for b in ("omp", "simd")]
    header = ["events", *map(column_name, first), *(name for name, _, _ in ratios)]
    header += ["published CPU", "published GPU thread", "published GPU warp"]
    lines = [
        [
            count(events),
            *(time_cell(rows.get(events)) for rows in series),
            *(ratio_cell(slow.get(events), fast.get(events)) for _, slow, fast in ratios),
            *([f"{ms:.2f}" for ms in PUBLISHED[events]] if events in PUBLISHED else ["-"] * 3),
        ]
        for events in sorted({events for rows in series for events in rows})
    ]
    return markdown_table(header, lines)


def detail_table(machine: Machine) -> str:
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
    return markdown_table(header, lines, left=3)


def portability(machines: Sequence[Machine]) -> dict[str, float]:
    """Pennycook's metric per API: the harmonic mean, over all devices, of its best speed as a share
    of the device's best. It is 0 for an API that misses a device, and empty for only one device."""
    platforms: dict[tuple[str, str], list[Row]] = {}
    for machine in machines:
        rows = machine.study("paper")
        smallest = min(row.events for row in rows)
        for row in rows:
            if row.events == smallest and row.milliseconds and row.same_work:
                # Drivers name one GPU differently, so a machine's GPUs count as one platform.
                platforms.setdefault((machine.name, "GPU" if row.gpu else "CPU"), []).append(row)
    if len(platforms) < 2:
        return {}

    def best(rows: Sequence[Row]) -> float:
        return min((row.milliseconds or 0 for row in rows), default=float("inf"))

    apis = sorted({row.api for rows in platforms.values() for row in rows})
    return {
        api: len(platforms)
        / sum(best([r for r in rows if r.api == api]) / best(rows) for rows in platforms.values())
        for api in apis
    }


def caveats(machine: Machine) -> list[str]:
    notes = []
    if machine.context.get("partial"):
        notes.append("**This is a partial run:** it was stopped before its last row.")
    if busy := machine.context.get("busy"):
        notes.append(f"**The machine was busy**, so the times are unreliable: {plain(busy)}.")
    return notes


def markdown_report(machines: Sequence[Machine]) -> str:
    parts = [
        "# Results",
        "`scripts/report.py` writes this page from the JSON files beside it. Times are median\n"
        "milliseconds per iteration; [the method](../docs/benchmark.md) defines the columns. The\n"
        "published columns are from Białas et al. (arXiv:1502.07478), for a six-core Xeon\n"
        "E5-1650 v2 and a GeForce GTX 770.",
    ]
    for machine in machines:
        fact = {key: plain(value) for key, value in machine.context.items()}.get
        ranks = "" if fact("ranks") == "1" else f" in each of {fact('ranks')} ranks"
        parts += [
            f"## {plain(machine.name)}",
            f"{fact('cpu')}, {fact('threads')} threads{ranks}, FMA peak "
            f"{machine.context['peak_gflops']:.0f} GFLOP/s. {fact('compiler')}; "
            f"{fact('libraries')}. Commit {fact('commit')}.",
            *caveats(machine),
            paper_table(machine),
            detail_table(machine),
        ]
    parts += [
        "## Charts",
        "![Time against events](time.png)",
        "![Throughput by back end](throughput.png)",
        "![Thread scaling](threads.png)",
    ]
    if scores := portability(machines):
        lines = [[api, f"{score:.2f}"] for api, score in scores.items()]
        parts += [
            "## Performance portability",
            markdown_table(["API", "Pennycook's metric"], lines),
            "![Performance portability](portability.png)",
        ]
    return "\n\n".join(parts) + "\n"


def csv_report(machines: Sequence[Machine]) -> str:
    def text(cell: str) -> str:  # A spreadsheet runs a cell that starts like a formula.
        return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    header = "machine run backend device isa threads events median_ms published_cpu_ms"
    writer.writerow([*header.split(), "published_gpu_thread_ms", "published_gpu_warp_ms"])
    for machine in machines:
        for row in machine.rows:
            names = [machine.name, row.study, row.backend, row.device, row.isa]
            cells = [*(text(" ".join(name.split())) for name in names), row.threads, row.events]
            writer.writerow([*cells, time_cell(row), *PUBLISHED.get(row.events, [""] * 3)])
    return stream.getvalue()
