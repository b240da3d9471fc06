"""The report as one page of HTML, which loads nothing."""

from collections.abc import Mapping, Sequence
from html import escape

from .document import CHART_TITLES, Block, Chart, Details, Terms, Text, document
from .files import Machine
from .tables import Table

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
svg { width: 100%; max-width: 40rem; height: auto }
table { border-collapse: collapse; font-size: .875rem; overflow-wrap: normal;
        font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #ddd }
th { vertical-align: bottom }
td { white-space: pre-line; vertical-align: top }
.text { text-align: left; min-width: 5rem }
h3 { font-size: 1rem; margin-bottom: .3rem }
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


def html_block(block: Block, charts: Mapping[str, str]) -> str:
    match block:
        case Text("caveat", text):
            return element("p", text, "caveat")
        case Text(tag, text):
            return element(tag, text)
        case Chart(name) if name in charts:
            return (
                '<div class="wide" role="img" '
                f'aria-label="{escape(CHART_TITLES[name])}">{charts[name]}</div>'
            )
        case Table():
            return html_table(block)
        case Terms(terms):
            return (
                "<dl>"
                + "".join(element("dt", k) + element("dd", v) for k, v in terms.items())
                + "</dl>"
            )
        case Details(title, blocks):
            inside = "\n".join(html_block(inner, charts) for inner in blocks)
            return f"<details>{element('summary', title)}\n{inside}</details>"
    return ""


def html_report(
    own: Sequence[Machine], stored: Sequence[Machine], charts: Mapping[str, str]
) -> str:
    blocks = (html_block(block, charts) for block in document([*own, *stored]))
    return "\n".join([HEAD, *blocks, "</html>\n"])
