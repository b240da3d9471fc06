"""What the report says, in order and in no format yet."""

from collections.abc import Sequence
from typing import NamedTuple

from .files import Machine
from .model import comparable, devices, grouped, measurements, newest_builds
from .paper import conclusions
from .published import PUBLISHED_SOURCE
from .scaling import AXES, curves
from .tables import (
    Table,
    caveats,
    detail_table,
    device_table,
    facts,
    machines_table,
    portability_table,
    setting_text,
)

CHART_TITLES = {
    "answer": "Seconds per iteration, measured and published",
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
        "The range in brackets is the 95% confidence interval from the rounds of one run. For "
        "repeated runs it is their range, after their number."
    ),
    "schedule": (
        "It is the way in which the work is shared out. The paper has one for a CPU, and "
        "thread and warp for a GPU. Scanline, and warp on a CPU, are optimised for "
        "events in any order. Tuned sorts the events and evaluates the kernel by a series."
    ),
    "scalar": "The code runs without SIMD.",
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
    "omp-simd's kernel": "The API only calls that, so the row is left out of its efficiency.",
    "spread": "It is half the distance between the samples' quartiles, over their median.",
    "peak": "It is the rate of fused multiply-adds that a probe reached during the run.",
    "peak flops per pixel": (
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


class Terms(NamedTuple):
    terms: dict[str, str]


class Details(NamedTuple):
    title: str
    blocks: "list[Block]"


Block = Text | Chart | Table | Terms | Details


def section(title: str, introduction: str, blocks: Sequence[Block]) -> list[Block]:
    """Nothing if there are no blocks."""
    opening = [Text("h2", title), *([Text("p", introduction)] if introduction else [])]
    return [*opening, *blocks] if blocks else []


def all_caveats(files: Sequence[Machine]) -> list[str]:
    notes = [note for file in files if not file.stored for note in caveats(file)]
    releases = grouped(files, lambda file: file.fact("version"))
    if len(releases) > 1:
        which = "; ".join(
            f"{v} in {', '.join(f.name for f in some)}" for v, some in releases.items()
        )
        notes.append(f"These figures mix releases, whose code differs: {which}.")
    return notes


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
    rows, omissions = newest_builds(measurements(files))
    own_rows = [m for m in rows if not m.platform.stored]
    own_devices = devices(own_rows)
    tables: list[Block] = []
    for title, parts in conclusions(own_rows).items():
        tables += [Text("h3", title), *(Text("p", p) if isinstance(p, str) else p for p in parts)]
    blocks = section(
        "The paper's table, and the GPU's lead",
        "The paper's table is in seconds per iteration, and its CPU code is omp, which is scalar. "
        "A GPU's lead compares kernels that had the same effort, at the largest number of events. "
        f"{PUBLISHED_SOURCE}",
        [*tables, Chart("answer")] if tables else [],
    )
    blocks += [Text("caveat", note) for note in all_caveats(files) + omissions]

    tables = []
    for device in own_devices:
        title = f"{device.platform} ({setting_text(device, own_devices)})"
        tables += [Text("h3", title), device_table(device)]
    blocks += section(
        "Each device",
        "These are milliseconds per iteration. The time to the image is the API's start-up, the "
        "set-up and 25 iterations. The last section explains the words and marks.",
        [*tables, Chart("throughput")] if tables else [],
    )

    peers = comparable(devices(rows))
    blocks += section(
        "Machine against machine",
        "The speeds are million events per second, in columns of equal effort. The paper's code is "
        "scalar on a CPU. The peak and its flops belong to the fastest row that does the same "
        "work, and joules to the fastest of all.",
        [machines_table(peers)] if len({d.platform.machine for d in peers}) > 1 else [],
    )
    efficiency = portability_table(comparable(own_devices))
    blocks += section(
        "Each API's efficiency",
        "An API's efficiency is its best speed on a platform as a share of the best of any API "
        "there, for the same work. Pennycook's metric is the harmonic mean of those, and 0 if the "
        "API misses a platform. An API that serves one kind of device has none.",
        [efficiency] if efficiency else [],
    )
    blocks += section("Scaling", "", [Chart(axis) for axis in AXES if curves(own_rows, axis)])
    own = [file for file in files if not file.stored]
    details = [Details(file.name, [Terms(facts(file)), detail_table(file.rows)]) for file in own]
    blocks += section("The files", "", details)
    return blocks + section("Words", "", [Terms(used_words(blocks))])
