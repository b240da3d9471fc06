"""Pennycook's metric of performance portability (docs/benchmark.md)."""

from collections.abc import Sequence
from statistics import harmonic_mean
from typing import NamedTuple

from .files import Machine


class Score(NamedTuple):
    api: str
    everywhere: float  # 0 if it misses a platform.
    where_it_ran: float
    platforms: int


def efficiencies(machines: Sequence[Machine]) -> list[dict[str, float]]:
    """Per platform and API, its best speed as a share of the best of the same run."""
    platforms: dict[tuple[str, ...], dict[str, float]] = {}
    for machine in machines:
        rows = machine.study("paper")
        smallest = min(row.events for row in rows)
        for gpu in (False, True):
            speeds = [
                (row, 1 / row.milliseconds)
                for row in rows
                if row.events == smallest
                and row.milliseconds
                and row.same_work
                and row.gpu == gpu
                and row.backend != "reference"
            ]
            if not speeds:
                continue
            # Drivers name one GPU differently, so a run's GPUs count as one platform. Two builds on
            # the same hardware do too.
            hardware = (
                (speeds[0][0].device,) if gpu else (machine.fact("cpu"), machine.fact("threads"))
            )
            shares = platforms.setdefault((str(gpu), machine.fact("ranks"), *hardware), {})
            best = max(speed for _, speed in speeds)
            for row, speed in speeds:
                shares[row.api] = max(shares.get(row.api, 0), speed / best)
    return list(platforms.values())


def portability(machines: Sequence[Machine]) -> list[Score]:
    """Empty for fewer than two platforms."""
    platforms = efficiencies(machines)
    scores = []
    for api in sorted({api for shares in platforms for api in shares}):
        found = [shares[api] for shares in platforms if api in shares]
        mean = harmonic_mean(found)
        scores.append(Score(api, mean if len(found) == len(platforms) else 0, mean, len(found)))
    return scores if len(platforms) > 1 else []


def portability_notes(machines: Sequence[Machine]) -> list[str]:
    notes = [
        "An API's metric is the harmonic mean of its speed as a share of each platform's best, "
        "and 0 if it has no row on one of them."
    ]
    releases = {machine.name: machine.fact("version") for machine in machines}
    if len(set(releases.values())) > 1:
        which = ", ".join(f"{name} has {release}" for name, release in releases.items())
        notes.append(f"These figures mix releases, whose code differs: {which}.")
    return notes
