"""The report as one page of HTML, which loads nothing."""

from collections.abc import Mapping, Sequence
from html import escape

from .files import Machine
from .portability import portability_notes
from .tables import (
    CHART_TITLES,
    PUBLISHED_SOURCE,
    Table,
    caveats,
    detail_table,
    facts,
    paper_table,
    portability_table,
)

HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>StripMLEM results</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 62rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.5rem }
.wide { overflow-x: auto; margin: 1rem 0 }
svg { width: 100%; max-width: 44rem; height: auto }
table { border-collapse: collapse; font-size: .875rem; overflow-wrap: normal;
        font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #ddd }
th { vertical-align: bottom }
td { white-space: nowrap }
.text { text-align: left }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0 1rem; font-size: .875rem }
dt { color: #555 }
dd { margin: 0 }
.caveat { border-left: 4px solid #D55E00; padding-left: .6rem }
summary { cursor: pointer; font-weight: bold; margin: .5rem 0 }
</style>
<h1>StripMLEM results</h1>"""


def element(tag: str, text: str, kind: str = "") -> str:
    """All text from a results file passes through this."""
    start = f'{tag} class="{kind}"' if kind else tag
    return f"<{start}>{escape(text)}</{tag}>"


def html_table(table: Table) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(
            element(tag, cell, "text" if i < table.left else "") for i, cell in enumerate(cells)
        )

    lines = [line("th", table.header), *(line("td", row) for row in table.rows)]
    return '<div class="wide"><table>\n' + "\n".join(lines) + "\n</table></div>"


def machine_section(machine: Machine) -> list[str]:
    return [
        *(element("p", " ".join(caveat), "caveat") for caveat in caveats(machine)),
        "<dl>",
        *(element("dt", name) + element("dd", value) for name, value in facts(machine).items()),
        "</dl>",
        html_table(paper_table(machine)),
        html_table(detail_table(machine)),
    ]


def html_report(
    own: Sequence[Machine], stored: Sequence[Machine], charts: Mapping[str, str]
) -> str:
    def chart(name: str) -> str:
        return (
            f'<div class="wide" role="img" aria-label="{CHART_TITLES[name]}">{charts[name]}</div>'
            if name in charts
            else ""
        )

    names = ", ".join(machine.name for machine in own)
    parts = [
        HEAD,
        element(
            "p",
            f"This page sets your results ({names}) beside the project's own and the paper's. "
            f"Times are median milliseconds for one iteration of MLEM. {PUBLISHED_SOURCE}",
        ),
    ]
    for name in ("throughput", "time", "threads"):
        if name in charts:
            parts += [element("h2", CHART_TITLES[name]), chart(name)]
    for machine in own:
        parts += [element("h2", machine.name), *machine_section(machine)]
    compared = [machine for machine in (*own, *stored) if machine.comparable]
    if (table := portability_table(compared)).rows:
        parts.append(element("h2", CHART_TITLES["portability"]))
        parts += [
            *(element("p", note) for note in portability_notes(compared)),
            html_table(table),
            chart("portability"),
        ]
    if stored:
        parts.append(element("h2", "The project's results"))
    for machine in stored:
        parts += [
            "<details>",
            element("summary", machine.name),
            *machine_section(machine),
            "</details>",
        ]
    return "\n".join(parts) + "\n</html>\n"
