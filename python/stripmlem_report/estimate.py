"""Figures with a 95% interval. They are written as bench/run/estimate.cpp writes them."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple


class Estimate(NamedTuple):
    """A positive figure. Both ends are 0 if it has no interval."""

    value: float
    low: float = 0
    high: float = 0
    upper_bound: bool = False  # Of a GPU's lead over a CPU that was busy.

    @property
    def is_level(self) -> bool:
        return self.high > 0 and self.low <= 1 <= self.high

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def inverse(self) -> "Estimate":
        if not self.high:
            return Estimate(1 / self.value)
        return Estimate(1 / self.value, 1 / self.high, 1 / self.low)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio of two independent figures."""
        value = self.value / other.value
        if not (self.high and other.high):
            return Estimate(value)
        down = math.hypot(math.log(self.low / self.value), math.log(other.high / other.value))
        up = math.hypot(math.log(self.high / self.value), math.log(other.low / other.value))
        return Estimate(value, value / math.exp(down), value * math.exp(up))

    def _text(self, units: int) -> str:
        return f"{units * 10.0**self._place:.{max(-self._place, 0)}f}"

    @property
    def _place(self) -> int:
        """The power of ten of the last digit: the second, or the third if that means something."""
        first = math.floor(math.log10(self.value))
        is_narrow = self.high > 0 and (self.high - self.low) / 2 < 10.0 ** (first - 1)
        return first - (2 if is_narrow else 1)

    def __str__(self) -> str:
        return self._text(math.floor(self.value / 10.0**self._place + 0.5))

    def interval(self, between: str) -> str:
        """Its ends, rounded outwards."""
        unit, slack = 10.0**self._place, 1e-9
        ends = math.floor(self.low / unit + slack), math.ceil(self.high / unit - slack)
        return between.join(map(self._text, ends))

    def in_full(self) -> str:
        """Such as "13.4 (13.1-13.8)", with "<" before an upper bound."""
        ends = f" ({self.interval('-')})" if self.low < self.high else ""
        return "<" * self.upper_bound + str(self) + ends


def student(freedom: int) -> float:
    """The two-sided 95% point of Student's t. From five degrees on, this fit is within 1% of it."""
    return (
        (12.706, 4.303, 3.182, 2.776)[freedom - 1] if freedom < 5 else 1.96 + 2.5 / (freedom - 0.8)
    )


def pooled(repeats: Sequence[Estimate]) -> Estimate:
    """The geometric mean of one figure from several runs.

    Its interval is Student's, from the spread between the runs. That may be small by chance, so
    it is never narrower than the runs' own intervals allow.
    """
    if len(repeats) == 1:
        return repeats[0]
    logs = sorted(math.log(e.value) for e in repeats)
    within = fmean(math.log(e.high / e.low) / 2 if e.high else 0 for e in sorted(repeats))
    half = max(student(len(logs) - 1) * stdev(logs), within) / math.sqrt(len(logs))
    mean = fmean(logs)
    is_bound = any(e.upper_bound for e in repeats)
    return Estimate(math.exp(mean), math.exp(mean - half), math.exp(mean + half), is_bound)
