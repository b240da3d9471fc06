"""Our times in the layout of the paper's table."""

from collections.abc import Mapping, Sequence

from .findings import are_alike, subjects
from .model import Measurement, grouped, speed_ratio
from .rules import PUBLISHED
from .tables import Table, count, counted, optional, trimmed

PUBLISHED_SOURCE = (
    "The published figures are from Białas et al. (arXiv:1502.07478), for a six-core Xeon "
    "E5-1650 v2 and a GeForce GTX 770."
)


def paper_tables(rows: Sequence[Measurement]) -> dict[str, Table]:
    """By title: one for each build on a machine, or for each GPU with the warp schedule."""
    tables: dict[str, Table] = {}
    usable = [m for m in rows if m.problem.is_papers and not m.settings.force]
    for title, own in subjects(usable).items():
        cpu = [m for m in own if not m.traits.gpu and not m.traits.one_lane]
        on_gpus = grouped((m for m in own if m.traits.gpu), lambda m: m.platform.device)
        found = {}
        for device, gpu in on_gpus.items():
            if apis := [m.traits.api for m in gpu if m.schedule == "warp"]:
                names = {m.schedule: m.settings.backend for m in gpu if m.traits.api == min(apis)}
                warp = names["warp"]
                columns = [["omp"], [names.get("thread", "")], [warp], ["omp", warp]]
                columns += [["omp-warp", warp], ["simd"], ["simd", warp]]
                found[f"{title}: {device}"] = paper_table(cpu + gpu, columns)
        if cpu and not found:
            columns = [["omp"], ["omp-warp"], ["simd"], ["omp", "simd"], ["simd-cells"]]
            found[title] = paper_table(cpu, columns)
        tables |= {name: table for name, table in found.items() if table}
    return tables


def column_title(column: Sequence[str], found: Mapping[tuple[int, str], Measurement]) -> str:
    own = [m for m in found.values() if [m.settings.backend] == column]
    notes = (
        n for m in own if not m.traits.gpu for n in (m.isa, counted(m.settings.threads, "thread"))
    )
    details = ", ".join(dict.fromkeys(filter(None, notes)))
    mark = " *" * any(not m.traits.same_work for m in own)
    return " / ".join(column) + mark + f" ({details})" * bool(details)


def paper_table(rows: Sequence[Measurement], columns: Sequence[Sequence[str]]) -> Table | None:
    """A column is a back end's time, or its ratio to a second one's. None if all are empty."""
    found = {(m.problem.events, m.settings.backend): m for m in rows}

    def cell(events: int, column: Sequence[str]) -> str:
        slow, *rest = (found.get((events, name)) for name in column)
        if not rest:
            return (
                (str(slow.time) + "!" * bool(slow.doubt) if slow.time else "FAIL") if slow else "-"
            )
        ratio = (
            speed_ratio(rest[0], slow) if slow and rest[0] and are_alike([slow, rest[0]]) else None
        )
        return ratio.in_full() if ratio else "-"

    sizes = sorted({events for events, name in found if [name] in columns})
    lines = [
        [
            count(n),
            *(cell(n, column) for column in columns),
            *(optional(ms, ".2f") for ms in PUBLISHED.get(n) or (None, None, None)),
        ]
        for n in sizes
    ]
    header = ["events", *(column_title(column, found) for column in columns)]
    header += ["published CPU", "published GPU thread", "published GPU warp"]
    return trimmed(Table(header, lines)) if lines else None
