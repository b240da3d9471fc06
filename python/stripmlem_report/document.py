"""What the report says, in order and in no format yet."""

from collections.abc import Sequence
from typing import NamedTuple

from .files import Machine
from .findings import answer_lines, answer_table, last_size, sentences, subjects
from .model import Measurement, comparable, devices, grouped, measurements
from .paper import PUBLISHED_SOURCE, paper_tables
from .rules import RULES
from .scaling import AXES, curves
from .tables import (
    Table,
    caveats,
    count,
    detail_table,
    device_table,
    facts,
    machines_table,
    portability_table,
    setting_text,
)

CHART_TITLES = {
    "answer": "Each schedule in one lane, in vectors and on a GPU, beside the paper's",
    "throughput": "Speed by schedule and API",
    "threads": "Speed against threads",
    "ranks": "Speed against ranks",
    "isa": "Speed against instruction sets",
    "time": "Speed against the number of events",
    "scanner": "Speed against scanners",
}
WORDS = {
    "iteration": "It is one step of MLEM over all events. A time is the median of a row's samples.",
    "interval": (
        "The range in brackets holds the true figure with a confidence of 95%. It comes from the "
        "rounds of one run, or from the spread between repeated runs."
    ),
    "schedule": (
        "It is the way in which the work is shared out. The paper has one for a CPU, and "
        "thread and warp for a GPU. Tuned sorts the events and evaluates the kernel by a "
        "series."
    ),
    "one lane": "The schedule runs without vectors there.",
    "*": (
        "Cells is another algorithm, in which similar events share their arithmetic. All "
        "other rows do the same work."
    ),
    "!": (
        "The time may be too long, and its dot is hollow. If the machine was busy, only ratios "
        "that were paired in rounds use the row. If its GPU throttled or was shared, or it was "
        "not validated, none does."
    ),
    "+": "It is a user's own kernel, which counts as the same work only if it says so.",
    "borrowed": (
        "The API only calls the kernel of omp-simd there, so the row is left out of its efficiency."
    ),
    "spread": "It is half the distance between the samples' quartiles, over their median.",
    "peak": "It is the rate of fused multiply-adds that a probe reached during the run.",
    "cost": (
        "It is the number of flops that the device could have done in the time that it "
        "spends on one pixel of one event."
    ),
    "joules": "It is the energy of one iteration, where a counter could be read.",
}


class Text(NamedTuple):
    tag: str  # "h2", "h3", "p" or "caveat".
    text: str


class Chart(NamedTuple):
    name: str


class Points(NamedTuple):
    sentences: list[str]


class Terms(NamedTuple):
    terms: dict[str, str]


class Details(NamedTuple):
    title: str
    blocks: "list[Block]"


Block = Text | Chart | Table | Points | Terms | Details


def section(title: str, introduction: str, blocks: Sequence[Block]) -> list[Block]:
    """Nothing if there are no blocks."""
    opening = [Text("h2", title), *([Text("p", introduction)] if introduction else [])]
    return [*opening, *blocks] if blocks else []


def found_blocks(files: Sequence[Machine], own_rows: Sequence[Measurement]) -> list[Block]:
    blocks: list[Block] = []
    has_answer = False
    every = subjects(own_rows)
    # A row that is alone with its settings is compared with nothing, and the tables hold its time.
    comparing = {title: rows for title, rows in every.items() if len(rows) > 1}
    for title, rows in (comparing or every).items():
        blocks.append(Text("h3", f"{title}, at {count(last_size(rows))} events"))
        if lines := answer_lines(rows):
            has_answer = True
            blocks += [Text("p", RULES["table"]["title"] + ":"), answer_table(lines)]
        blocks.append(Points(sentences(rows)))
    blocks += [Text("caveat", note) for file in files if not file.stored for note in caveats(file)]
    releases = grouped(files, lambda file: file.fact("version"))
    if len(releases) > 1:
        which = "; ".join(
            f"{v} in {', '.join(f.name for f in some)}" for v, some in releases.items()
        )
        blocks.append(Text("caveat", f"These figures mix releases, whose code differs: {which}."))
    return blocks + [Chart("answer")] * has_answer


def texts_in(block: Block) -> list[str]:
    if isinstance(block, Details):
        return [text for inner in block.blocks for text in texts_in(inner)]
    if isinstance(block, Table):
        return [cell for line in (block.header, *block.rows) for cell in line]
    return []


def used_words(blocks: Sequence[Block]) -> dict[str, str]:
    cells = "\n".join(text for block in blocks for text in texts_in(block))
    return {w: text for w, text in WORDS.items() if w in cells or w in ("iteration", "interval")}


def document(files: Sequence[Machine]) -> list[Block]:
    rows = measurements(files)
    own_rows = [m for m in rows if not m.platform.stored]
    own_devices = devices(own_rows)
    blocks = section("What was found", "", found_blocks(files, own_rows))

    tables: list[Block] = []
    for device in own_devices:
        title = f"{device.platform} ({setting_text(device, own_devices)})"
        tables += [Text("h3", title), device_table(device)]
    blocks += section(
        "Each device",
        "These are milliseconds per iteration. The last section explains the words and marks.",
        [*tables, Chart("throughput")] if tables else [],
    )

    peers = comparable(devices(rows))
    blocks += section(
        "Machine against machine",
        "The speeds are million events per second: with the paper's schedule, with the best one "
        "that does the same work, and with any. A peak and a cost belong to the second, and joules "
        "to the third.",
        [machines_table(peers)] if len({d.platform.machine for d in peers}) > 1 else [],
    )
    efficiency = portability_table(comparable(own_devices))
    blocks += section(
        "Each API's efficiency",
        "An API's efficiency is its best speed on a platform as a share of the best of any API "
        "there, for the same work. Pennycook's metric is the harmonic mean of those, and 0 if the "
        "API misses a platform.",
        [efficiency] if efficiency else [],
    )
    tables = []
    for title, table in paper_tables(own_rows).items():
        tables += [Text("h3", title), table]
    blocks += section(
        "The paper's table",
        f"These are milliseconds per iteration, and their ratios. {PUBLISHED_SOURCE}",
        tables,
    )
    blocks += section("Scaling", "", [Chart(axis) for axis in AXES if curves(own_rows, axis)])
    own = [file for file in files if not file.stored]
    details = [Details(file.name, [Terms(facts(file)), detail_table(file.rows)]) for file in own]
    blocks += section("The files", "", details)
    return blocks + section("Words", "", [Terms(used_words(blocks))])
