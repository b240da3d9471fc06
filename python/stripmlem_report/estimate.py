"""Figures with an interval, and how they are written."""

import math
from collections.abc import Sequence
from statistics import geometric_mean
from typing import NamedTuple


class Estimate(NamedTuple):
    """A positive figure. Both ends are 0 if it has no interval."""

    value: float
    low: float = 0
    high: float = 0
    upper_bound: bool = False  # Of a GPU's lead over a CPU that was busy.
    runs: int = 1  # The ends are the range of so many runs, or for one its 95% interval.

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor, runs=self.runs)

    def inverse(self) -> "Estimate":
        if not self.high:
            return Estimate(1 / self.value)
        return Estimate(1 / self.value, 1 / self.high, 1 / self.low, runs=self.runs)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio of two independent figures."""
        value = self.value / other.value
        if not (self.high and other.high) or self.runs * other.runs > 1:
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
        runs = f"{self.runs} runs: " * (self.runs > 1)
        ends = f" ({runs}{self.interval('-')})" if self.low < self.high else ""
        return "<" * self.upper_bound + str(self) + ends


def pooled(repeats: Sequence[Estimate]) -> Estimate:
    """The geometric mean of one figure from several runs, with their range."""
    if len(repeats) == 1:
        return repeats[0]
    values = sorted(e.value for e in repeats)
    is_bound = any(e.upper_bound for e in repeats)
    return Estimate(geometric_mean(values), values[0], values[-1], is_bound, len(values))
