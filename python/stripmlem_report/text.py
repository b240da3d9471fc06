"""The report as Markdown and CSV, for results/README.md and results/table.csv."""

import csv
import io
import re
from collections.abc import Sequence

from .files import PUBLISHED, Machine, Row
from .portability import portability_notes
from .tables import (
    CHART_TITLES,
    PUBLISHED_SOURCE,
    Table,
    caveats,
    chart_names,
    detail_table,
    facts,
    paper_table,
    portability_table,
)


def plain(text: object) -> str:
    """Text from a result file, such that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$#!])", r"\\\1", " ".join(str(text).split()))


def markdown_table(table: Table) -> str:
    lines = ["| " + " | ".join(map(plain, cells)) + " |" for cells in [table.header, *table.rows]]
    lines.insert(1, "|---" * table.left + "|--:" * (len(table.header) - table.left) + "|")
    return "\n".join(lines)


def markdown_report(machines: Sequence[Machine]) -> str:
    charts = {name: f"![{CHART_TITLES[name]}]({name}.png)" for name in chart_names(machines)}
    parts = [
        "# Results",
        "`scripts/report.py` writes this page from the JSON files beside it. Times are median\n"
        "milliseconds per iteration, and [the method](../docs/benchmark.md) defines the columns.\n"
        + PUBLISHED_SOURCE,
        *(link for name, link in charts.items() if name != "portability"),
    ]
    for machine in machines:
        parts += [
            f"## {plain(machine.name)}",
            "\n".join(f"- {name}: {plain(value)}" for name, value in facts(machine).items()),
            *(f"**{finding}** {plain(more)}" for finding, more in caveats(machine)),
            markdown_table(paper_table(machine)),
            markdown_table(detail_table(machine)),
        ]
    if (table := portability_table(machines)).rows:
        parts += ["## Performance portability", *map(plain, portability_notes(machines))]
        parts += [markdown_table(table), charts.get("portability", "")]
    return "\n\n".join(parts).rstrip() + "\n"


def csv_time(row: Row) -> str:
    return (
        "FAIL"
        if row.milliseconds is None
        else f"{row.milliseconds:.{1 if row.milliseconds >= 10 else 4}f}"
    )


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
            writer.writerow([*cells, csv_time(row), *PUBLISHED.get(row.events, [""] * 3)])
    return stream.getvalue()
