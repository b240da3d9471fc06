"""What a machine's rows say, by the rules that bench shares (rules.json)."""

from collections.abc import Sequence
from typing import NamedTuple

from .estimate import Estimate
from .model import Measurement, grouped, main_rows, setup_of, speed_ratio
from .rules import PUBLISHED_SPEEDS, RULES
from .tables import Table, count, setup_words, trimmed

IMAGE_ITERATIONS = 25
Rows = Sequence[Measurement]  # The main rows of one machine, build and set-up, of all sizes.


def subjects(rows: Sequence[Measurement]) -> dict[str, Rows]:
    """By title. Rows that differ in more than they claim to compare are in different ones."""
    groups = grouped(main_rows(rows), lambda m: (m.platform.machine, m.build, setup_of(m)))
    setups = grouped(groups, lambda key: key[0])
    return {
        ", ".join(
            filter(None, [machine, build, *setup_words(setup, [key[2] for key in setups[machine]])])
        ): own
        for (machine, build, setup), own in groups.items()
    }


def say(key: str, **words: object) -> str:
    return str(RULES["words"][key]).format(**words)


def name_of(m: Measurement) -> str:
    if m.traits.one_lane:
        return say("one lane", name=m.settings.backend)
    if m.traits.gpu:
        return say("on a GPU", name=m.settings.backend, device=m.platform.device)
    return m.settings.backend


def last_size(rows: Rows) -> int:
    return max(m.problem.events for m in rows)


def size_unless_last(m: Measurement, rows: Rows) -> str:
    events = m.problem.events
    return "" if events == last_size(rows) else say("size", events=count(events))


def in_role(rows: Rows, role: str, events: int) -> list[Measurement]:
    """The sound rows of one size that have a role's traits, the fastest first."""
    wanted = RULES["roles"][role].items()
    able = (m for m in rows if m.problem.events == events and wanted <= m.traits._asdict().items())
    return sorted((m for m in able if m.counts), key=lambda m: -m.pace)


def are_alike(rows: Rows) -> bool:
    """Rows of several files may differ in threads or vectors, which no comparison claims."""
    on_cpu = [m.settings for m in rows if not m.traits.gpu]
    vectors = {s.vectors for s in on_cpu} - {"", "scalar"}
    return len({(s.threads, s.binding) for s in on_cpu}) <= 1 and len(vectors) <= 1


def cast(rows: Rows, roles: Sequence[str]) -> list[Measurement]:
    """The fastest row of each role, at the largest size that fills them all."""
    for events in sorted({m.problem.events for m in rows}, reverse=True):
        found = [able[0] for role in roles if (able := in_role(rows, role, events))]
        if len(found) == len(roles) and are_alike(found):
            return found
    return []


def comparison(fast: Measurement, slow: Measurement, ratio: Estimate) -> str:
    form = "at most" if ratio.upper_bound else "level" if ratio.is_level else "faster"
    text = say(form, fast=name_of(fast), slow=name_of(slow), ratio=ratio)
    return text + (say("interval", interval=ratio.interval(" to ")) if ratio.high else "")


def winners(rows: Rows) -> list[str]:
    def image_seconds(m: Measurement) -> float:
        set_up = m.figure(lambda row: row.setup_milliseconds) or 0
        return (set_up + IMAGE_ITERATIONS * m.problem.events / m.pace / 1e3) / 1e3

    sound = in_role(rows, "any", last_size(rows))
    if not sound:
        return []
    best = sound[0]
    lead = speed_ratio(best, sound[1]) if len(sound) > 1 else None
    level = say("level with", name=name_of(sound[1])) if lead and lead.is_level else ""
    found = [say("fastest", name=name_of(best), speed=Estimate(best.pace), level=level)]
    if all(m.row.setup_milliseconds is not None for m in sound):
        first = min(sound, key=image_seconds)
        found.append(
            say("first image", name=name_of(first), seconds=Estimate(image_seconds(first)))
        )
    if best.problem.is_papers:
        cpu, _, gpu = (Estimate(best.pace / speed) for speed in PUBLISHED_SPEEDS)
        found.append(say("against the paper", name=name_of(best), cpu=cpu, gpu=gpu))
    return found


def sentences(rows: Rows) -> list[str]:
    found = []
    published = Estimate(PUBLISHED_SPEEDS[2] / PUBLISHED_SPEEDS[0])
    for *roles, text in RULES["comparisons"]:
        if (pair := cast(rows, roles)) and (ratio := speed_ratio(*pair)):
            words = comparison(pair[0], pair[1], ratio) + size_unless_last(pair[0], rows)
            found.append(text.format(comparison=words, published=published))
    unused = in_role(rows, "cells unused", last_size(rows))
    found += [say("cells unused", name=name_of(m)) for m in unused]
    if not cast(rows, ["any GPU"]):
        found.append(say("no GPU"))
    return found + winners(rows)


class AnswerLine(NamedTuple):
    """One schedule in one lane, in vectors and on a GPU."""

    name: str
    rows: list[Measurement | None]
    lead: Estimate | None  # Of the GPU over the vectors.


def answer_lines(rows: Rows) -> list[AnswerLine]:
    """None if they would compare nothing."""
    lines = []
    for name, *roles in RULES["table"]["lines"]:
        filled = [role for role in roles if role and cast(rows, [role])]
        if found := dict(zip(filled, cast(rows, filled), strict=False)):
            _, vectors, gpu = own = [found.get(role) for role in roles]
            lead = speed_ratio(gpu, vectors) if gpu and vectors else None
            lines.append(AnswerLine(name + size_unless_last(found[filled[0]], rows), own, lead))
    return lines if sum(m is not None for line in lines for m in line.rows) > 1 else []


def answer_table(lines: Sequence[AnswerLine]) -> Table:
    cells = [
        [
            line.name,
            *(str(Estimate(m.pace)) + "!" * bool(m.doubt) if m else "-" for m in line.rows),
            line.lead.in_full() if line.lead else "-",
        ]
        for line in lines
    ]
    return trimmed(Table(RULES["table"]["header"], cells))
