"""Pennycook's metric of performance portability (docs/reports.md)."""

from collections.abc import Mapping, Sequence
from statistics import harmonic_mean
from typing import NamedTuple

from .model import Device, Platform, speed_ratio

# Each serves only CPUs or only GPUs, so its metric would be 0 by construction.
ONE_KIND = ("OpenMP", "Highway", "CUDA", "HIP")


class Score(NamedTuple):
    api: str
    everywhere: float | None  # 0 if it misses a platform, and None if it serves one kind of device.
    where_it_ran: float
    platforms: int


def efficiencies(devices: Sequence[Device]) -> dict[Platform, dict[str, float]]:
    """Per platform and API, its best speed in any build as a share of the platform's best."""
    found = {}
    for device in devices:
        rows = [
            m
            for m in device.rows
            if m.counts and m.traits.same_work and m.row.own_kernel
            if not (m.traits.one_lane or m.traits.users)
        ]
        best = max(rows, key=lambda m: (not m.doubt, m.pace), default=None)
        shares: dict[str, float] = {}
        for m in rows:
            if best and (ratio := speed_ratio(m, best)):
                shares[m.traits.api] = max(shares.get(m.traits.api, 0), ratio.value)
        if shares:
            found[device.platform] = {api: s / max(shares.values()) for api, s in shares.items()}
    return found


def portability(shares_by_platform: Mapping[Platform, dict[str, float]]) -> list[Score]:
    platforms = shares_by_platform.values()
    scores = []
    for api in sorted({api for shares in platforms for api in shares}):
        found = [shares[api] for shares in platforms if api in shares]
        mean = harmonic_mean(found)
        everywhere = mean if len(found) == len(platforms) else None if api in ONE_KIND else 0
        scores.append(Score(api, everywhere, mean, len(found)))
    return scores
