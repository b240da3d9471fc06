"""The report as Markdown, its rows as CSV, and the paper's table as LaTeX."""

import csv
import io
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from .document import CHART_TITLES, Block, Chart, Details, Terms, Text, document
from .files import BadResultFile, Machine, Row
from .identity import facts_text
from .model import doubt_of, measurements, newest_builds
from .paper import HEADER, conclusions
from .published import PUBLISHED, PUBLISHED_SOURCE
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


ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
LETTERS = {"ł": "l", "Ł": "L", "ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE"}
CAPITALS = dict(
    zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)
)  # LaTeX has no others for them.


def tex_letter(letter: str) -> str:
    base, marks = (parts := unicodedata.normalize("NFD", letter))[0], parts[1:]
    if letter.isascii():
        is_plain = letter.isalnum() or letter in " .,:;()/*+@'!=-"
        return letter if is_plain else rf"\texttt{{\char{ord(letter)}}}"
    if letter in CAPITALS:
        return CAPITALS[letter]
    if letter in LETTERS:
        return rf"\{LETTERS[letter]}{{}}"
    if "α" <= letter <= "ω" or ("Α" <= letter <= "Ω" and letter.isupper()):
        name = unicodedata.name(letter, "O").split()[-1].lower().replace("lamda", "lambda")
        return rf"$\{name if letter.islower() else name.title()}$"
    if marks in ACCENTS and base.isascii():
        return rf"\{ACCENTS[marks]}{{{base}}}"
    return f"(U+{ord(letter):04X})"


def tex(text: str) -> str:
    """Text that LaTeX sets with no package. A letter that it lacks stands as its code point."""
    return "".join(map(tex_letter, unicodedata.normalize("NFKC", " ".join(text.split()))))


def tex_report(machines: Sequence[Machine]) -> str:
    rows, omissions = newest_builds(measurements(machines))
    found = conclusions(rows).items()
    tables = [(title, part) for title, own in found for part in own if isinstance(part, Table)]
    if not tables:
        raise BadResultFile(
            "the paper's table needs omp or a GPU's thread or warp schedule, on the paper's problem"
        )
    parts = [
        r"\documentclass{article}",
        r"\begin{document}",
        *map(tex, omissions),
    ]
    for title, table in tables:
        stacks = (textwrap.wrap(name, 10, break_long_words=False) for name in table.header)
        header = [r"\shortstack[r]{" + r"\\{}".join(map(tex, lines)) + "}" for lines in stacks]
        caption = f"Seconds per iteration on {title}. {PUBLISHED_SOURCE}"
        if table.header != HEADER:
            caption = f"Kernels that had the same effort, on {title}."
        caption += " A ! marks an unreliable time." * any(
            "!" in c for row in table.rows for c in row
        )
        parts += [
            r"\begin{table}\centering",
            rf"\caption{{{tex(caption)}}}\medskip",
            rf"\begin{{tabular}}{{{'r' * len(header)}}}\hline",
            " & ".join(header) + r" \\ \hline",
            *(" & ".join(map(tex, row)) + r" \\" for row in table.rows),
            r"\hline\end{tabular}\end{table}\clearpage",
        ]
    return "\n".join([*parts, r"\end{document}", ""])
