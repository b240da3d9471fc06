"""The report as Markdown, its rows as CSV, and the paper's table as LaTeX."""

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from .document import CHART_TITLES, Block, Chart, Details, Points, Terms, Text, document
from .files import BadResultFile, Machine, Row
from .identity import facts_text
from .model import doubt_of, measurements
from .paper import PUBLISHED_SOURCE, paper_tables
from .rules import PUBLISHED
from .tables import Table


def plain(text: object) -> str:
    """Text from a result file, such that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~$#!])", r"\\\1", " ".join(str(text).split()))


def markdown_table(table: Table) -> str:
    def cell(text: str) -> str:
        return "<br>".join(map(plain, text.split("\n")))

    lines = ["| " + " | ".join(map(cell, cells)) + " |" for cells in [table.header, *table.rows]]
    lines.insert(1, "|---" * table.left + "|--:" * (len(table.header) - table.left) + "|")
    return "\n".join(lines)


def markdown_block(block: Block, pictures: bool) -> str:
    match block:
        case Text("p", text):
            return plain(text)
        case Text("caveat", text):
            return f"**{plain(text)}**"
        case Text(tag, text):
            return f"{'#' * int(tag[1])} {plain(text)}"
        case Chart(name) if pictures:
            return f"![{CHART_TITLES[name]}]({name}.png)"
        case Table():
            return markdown_table(block)
        case Points(sentences):
            return "\n".join(f"- {plain(text)}" for text in sentences)
        case Terms(terms):
            return "\n".join(f"- {plain(k)}: {plain(v)}" for k, v in terms.items())
        case Details(title, blocks):
            return "\n\n".join(markdown_block(b, pictures) for b in [Text("h3", title), *blocks])
    return ""


def markdown_report(machines: Sequence[Machine], preface: str = "", pictures: bool = False) -> str:
    """With `pictures`, it links to the charts as PNG files beside it."""
    blocks = (markdown_block(block, pictures) for block in document(machines))
    return "\n\n".join(filter(None, ["# Results", preface, *blocks])) + "\n"


def csv_time(row: Row) -> str:
    return (
        "FAIL"
        if row.milliseconds is None
        else f"{row.milliseconds:.{1 if row.milliseconds >= 10 else 4}f}"
    )


def csv_report(machines: Sequence[Machine]) -> str:
    def texts(*cells: str) -> list[str]:  # A spreadsheet runs a cell that starts like a formula.
        lines = (" ".join(cell.split()) for cell in cells)
        return ["'" + line if line.startswith(("=", "+", "-", "@")) else line for line in lines]

    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    header = """machine run backend device isa threads events median_ms published_cpu_ms
        published_gpu_thread_ms published_gpu_warp_ms median_ms_low median_ms_high problem platform
        build settings trouble scanner cpu commit"""
    writer.writerow(header.split())
    for file, row in [(machine, row) for machine in machines for row in machine.rows]:
        problem, platform, build, settings = row.identity
        published: Sequence[object] | None = (
            PUBLISHED.get(problem.events) if problem.is_papers else None
        )
        ends = [f"{end:.6g}" for end in row.time[1:3]] if row.time and row.time.high else ["", ""]
        name = file.name + " (stored)" * file.stored
        writer.writerow(
            [
                *texts(name, row.study, row.backend, row.device, row.isa),
                *(settings.threads, problem.events, csv_time(row), *(published or [""] * 3), *ends),
                *texts(*(facts_text(part) for part in (problem, platform, build, settings))),
                *texts(doubt_of(row), problem.scanner, file.fact("cpu"), file.fact("commit")),
            ]
        )
    return stream.getvalue()


def tex(text: str) -> str:
    """Text that LaTeX sets as it is, in any encoding and with no package."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split())).replace("ł", "\0")
    safe = re.sub(
        r"[^\w .,:;()/*+@'!=\0-]|_",
        lambda m: rf"\texttt{{\char{ord(m[0])}}}" if " " < m[0] < "\x7f" else "",
        letters,
        flags=re.ASCII,
    )
    return safe.replace("\0", r"\l{}")


def tex_report(machines: Sequence[Machine]) -> str:
    tables = paper_tables(measurements(machines))
    if not tables:
        raise BadResultFile(
            "the paper's table needs CPU rows or a warp schedule of the paper's problem"
        )
    parts = [
        r"\documentclass{article}",
        r"\advance\textwidth 4cm \advance\hoffset -2cm",
        r"\begin{document}",
    ]
    for title, table in tables.items():
        stacks = (textwrap.wrap(name, 10, break_long_words=False) for name in table.header)
        header = [r"\shortstack[r]{" + r"\\{}".join(map(tex, lines)) + "}" for lines in stacks]
        caption = f"Milliseconds per iteration on {title}. {PUBLISHED_SOURCE}"
        caption += " Brackets hold 95% intervals." * any(
            "(" in c for row in table.rows for c in row
        )
        caption += " A * marks another algorithm." * any("*" in name for name in table.header)
        caption += " A ! marks an unreliable time." * any(
            "!" in c for row in table.rows for c in row
        )
        parts += [
            r"\begin{table}\centering\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{tex(caption)}}}\medskip",
            rf"\begin{{tabular}}{{{'r' * len(header)}}}\hline",
            " & ".join(header) + r" \\ \hline",
            *(" & ".join(map(tex, row)) + r" \\" for row in table.rows),
            r"\hline\end{tabular}\end{table}\clearpage",
        ]
    return "\n".join([*parts, r"\end{document}", ""])
