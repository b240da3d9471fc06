"""The one model of the data. Every table and chart is a view of it."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import NamedTuple, TypeVar

from .estimate import Estimate, pooled
from .files import Machine, Row
from .identity import ISAS, Build, Hardware, Problem, Settings, Traits
from .published import PAPER_SIZE

PAPER_SCHEDULE = "paper's"
SCHEDULES: tuple[str, ...] = (
    PAPER_SCHEDULE,
    "thread",
    "warp",
    "warp-noshuffle",
    "warp-notexture",
    "warp-nocache",
)
SCHEDULES += ("scanline", "tuned", "cells")
MOST_BUILDS = 8  # Of one machine, in the tables and charts.

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def schedule_order(name: str) -> int:
    name = name.removesuffix(", scalar")
    return SCHEDULES.index(name) if name in SCHEDULES else len(SCHEDULES)


class Platform(NamedTuple):
    """One CPU or one GPU."""

    stored: bool
    machine: str
    gpu: bool
    device: str

    def __str__(self) -> str:
        return self.machine if self.machine == self.device else f"{self.machine}: {self.device}"

    def title(self, peers: Iterable["Platform"]) -> str:
        """The device, with its machine only where that tells it from one of the peers."""
        has_twin = any(other != self and other.device == self.device for other in peers)
        return str(self) if has_twin or self.stored else self.device


class Repeat(NamedTuple):
    file: Machine
    row: Row

    @property
    def run(self) -> Hashable:
        return self.file.content, self.row.study


@dataclass(frozen=True, eq=False)
class Measurement:
    """All rows with one identity, pooled."""

    problem: Problem
    platform: Platform
    build: str  # Its name among the machine's builds; empty if it is the only one and has no label.
    settings: Settings
    repeats: list[Repeat]

    @cached_property
    def best_repeats(self) -> list[Repeat]:
        """Those that its figures rest on: a failure, or else the least doubtful."""

        def doubt(repeat: Repeat) -> tuple[bool, ...]:
            return (
                bool(repeat.row.time),
                not repeat.row.validated,
                repeat.row.troubled,
                repeat.row.busy,
            )

        return [r for r in self.repeats if doubt(r) == min(map(doubt, self.repeats))]

    @property
    def row(self) -> Row:
        """For the facts that its repeats share."""
        return self.best_repeats[0].row

    @property
    def traits(self) -> Traits:
        return self.row.traits

    @cached_property
    def time(self) -> Estimate | None:
        """In milliseconds; None if any repeat failed."""
        times = [repeat.row.time for repeat in self.best_repeats if repeat.row.time]
        return pooled(times) if times else None

    @cached_property
    def speed(self) -> Estimate | None:
        """Million events per second."""
        return self.time.inverse().scaled(self.problem.events / 1e3) if self.time else None

    @property
    def pace(self) -> float:
        """The speed's value, or 0 if it failed."""
        return self.speed.value if self.speed else 0

    @property
    def image_milliseconds(self) -> float | None:
        """The API's start-up, the set-up and 25 iterations."""
        setup = self.figure(lambda row: row.setup_milliseconds)
        startup = self.figure(lambda row: row.startup_milliseconds) or 0
        return startup + setup + 25 * self.time.value if self.time and setup is not None else None

    def figure(self, get: Callable[[Row], float | None]) -> float | None:
        values = [value for r in self.best_repeats if (value := get(r.row)) is not None]
        return median(values) if values else None

    @property
    def isa(self) -> str:
        """Its SIMD instructions. The paper's CPU schedule has none, whatever its --isa."""
        return "" if self.traits.schedule == "paper" else self.settings.vectors

    @property
    def width(self) -> int:
        return ISAS.index(self.settings.vectors) if self.settings.vectors in ISAS else -1

    @property
    def schedule(self) -> str:
        name = self.traits.schedule
        if self.traits.users:
            return f"{name} +"
        return PAPER_SCHEDULE if name == "paper" else name + ", scalar" * self.traits.one_lane

    @property
    def doubt(self) -> str:
        return doubt_of(self.row)

    @property
    def counts(self) -> bool:
        """Whether conclusions may rest on it. A busy machine spoils only unpaired rows."""
        row = self.row
        is_spoilt = row.troubled or (row.busy and row.against is None)
        return row.time is not None and row.validated and not is_spoilt


def doubt_of(row: Row) -> str:
    """Why its time is unreliable, if it is."""
    if row.time and not row.validated:
        return "it was not validated"
    if row.troubled:
        return "the GPU throttled or was shared"
    return "the machine was busy" if row.busy and not row.traits.gpu else ""


def in_one_run(fast: Row, slow: Row) -> Estimate | None:
    """Their ratio as bench paired it, or in a file without rounds, that of two quiet times."""
    if not (fast.time and slow.time):
        return None
    if fast.against is None:
        return None if fast.busy or slow.busy else slow.time.over(fast.time)
    ratio = fast.against.get(slow.name)
    return (
        ratio._replace(low=0, high=0)
        if ratio and not (fast.time.high and slow.time.high)
        else ratio
    )


def speed_ratio(fast: Measurement, slow: Measurement) -> Estimate | None:
    """From the runs that have both, or else from times that were taken on a quiet machine."""
    if not (fast.counts and slow.counts and fast.time and slow.time):
        return None
    if fast is slow:
        return Estimate(1, 1, 1)

    def valid(m: Measurement) -> list[Repeat]:
        return [r for r in m.repeats if r.row.validated and not r.row.troubled]

    partners = {repeat.run: repeat.row for repeat in valid(slow)}
    paired = [
        ratio
        for repeat in valid(fast)
        if repeat.run in partners and (ratio := in_one_run(repeat.row, partners[repeat.run]))
    ]
    if paired:
        return pooled([ratio for ratio in paired if not ratio.upper_bound] or paired)
    return None if fast.doubt or slow.doubt else slow.time.over(fast.time)


def distinct_names(
    things: Iterable[Key], details: Callable[[Key], Sequence[str]]
) -> dict[Key, str]:
    """Each thing's first detail, and as many more as tell it from the others."""
    facts = {thing: details(thing) for thing in things}
    words = {thing: [own[0]] for thing, own in facts.items()}
    for place in range(1, max(map(len, facts.values()), default=0)):
        for rivals in grouped(
            facts, {t: tuple(own[:place]) for t, own in facts.items()}.get
        ).values():
            if len({facts[thing][place] for thing in rivals}) > 1:
                for thing in rivals:
                    words[thing].append(facts[thing][place])
    return {thing: ", ".join(filter(None, own)) for thing, own in words.items()}


def machine_of(repeat: Repeat) -> tuple[Hardware, bool]:
    return repeat.row.identity.platform._replace(gpu=""), repeat.file.stored


def machine_names(repeats: Sequence[Repeat]) -> dict[tuple[Hardware, bool], str]:
    """A machine is its hardware. It is named for its hosts, up to a '+', or else for its CPU."""
    machines = grouped(repeats, machine_of)

    def details(machine: tuple[Hardware, bool]) -> list[str]:
        hardware, stored = machine
        hosts = {r.file.fact("host_name").partition("+")[0] for r in machines[machine]} - {""}
        several = f"{min(hosts)} and {len(hosts) - 1} more" if len(hosts) > 2 else ""
        name = (several or " and ".join(sorted(hosts)) or hardware.cpu) + " (stored)" * stored
        return [name, hardware.cpu, hardware.isa, f"{hardware.cpus} CPUs", hardware.caches]

    return distinct_names(machines, details)


def build_names(builds: Iterable[Build]) -> dict[Build, str]:
    builds = set(builds)
    common = set.intersection(*(set(build.flags.split()) for build in builds))
    has_labels = any(build.label for build in builds)

    def details(b: Build) -> list[str]:
        flags = " ".join(flag for flag in b.flags.split() if flag not in common)
        first = b.label or (b.compiler if has_labels else "")
        return [first, b.compiler, f"commit {b.commit}", flags, f"program {b.program[:8]}", b.flags]

    return distinct_names(builds, details)


def gpu_names(rows: Sequence[Row]) -> dict[tuple[str, int, str], str]:
    """One name for each GPU of a machine, by each API's number and name for it."""

    def words(name: str) -> frozenset[str]:
        vendors = {"nvidia", "geforce", "amd", "radeon", "instinct", "intel", "r", "tm", "graphics"}
        return frozenset(re.findall(r"[a-z0-9]+", name.lower())) - vendors

    # AMD's OpenCL may name a GPU by its architecture, which another API gives beside the name.
    codes = sorted((r.isa.split(":")[0], r.device) for r in rows)
    by_code = {code: name for code, name in codes if not name.startswith(code)}
    kinds: dict[frozenset[str], str] = {}
    kind_of = {}
    for key in sorted({(r.traits.api, r.identity.settings.device, r.device) for r in rows}):
        name = by_code.get(key[2].split(":")[0], key[2])
        kind_of[key] = kinds.setdefault(words(name), name)
    alike = grouped(kind_of, lambda key: (key[0], kind_of[key]))
    several = {kind for (_, kind), keys in alike.items() if len(keys) > 1}
    return {
        key: f"{kind} #{place}" if kind in several else kind
        for (_, kind), keys in alike.items()
        for place, key in enumerate(keys)
    }


def measurements(files: Sequence[Machine]) -> list[Measurement]:
    """In an order that only their identities decide. A copy of a run counts once."""
    unique = {(file.content, file.stored): file for file in files}
    repeats = [Repeat(file, row) for _, file in sorted(unique.items()) for row in file.rows]
    names = machine_names(repeats)
    found = []
    for machine, own in grouped(repeats, machine_of).items():
        gpus = gpu_names([r.row for r in own if r.row.traits.gpu])
        builds = build_names(r.row.identity.build for r in own)
        for (problem, hardware, build, settings), same in grouped(
            own, lambda r: r.row.identity
        ).items():
            row = same[0].row
            gpu = row.traits.gpu
            device = gpus[row.traits.api, settings.device, row.device] if gpu else hardware.cpu
            platform = Platform(machine[1], names[machine], gpu, device)
            found.append(Measurement(problem, platform, builds[build], settings, same))
    return sorted(
        found,
        key=lambda m: (m.platform, m.build, m.problem, schedule_order(m.schedule), m.settings),
    )


def newest_builds(rows: Sequence[Measurement]) -> tuple[list[Measurement], list[str]]:
    """The rows of each machine's MOST_BUILDS newest builds, and a note for each that has more."""
    kept, notes = set(), []
    for machine, own in grouped(rows, lambda m: m.platform.machine).items():
        builds = grouped(own, lambda m: m.build)
        dates = {b: max(r.file.fact("date") for m in builds[b] for r in m.repeats) for b in builds}
        kept |= {(machine, b) for _, b in sorted((d, b) for b, d in dates.items())[-MOST_BUILDS:]}
        if len(builds) > MOST_BUILDS:
            notes.append(
                f"{machine} has {len(builds)} builds. The tables and charts show the newest "
                f"{MOST_BUILDS}, and a .csv report has them all."
            )
    return [m for m in rows if (m.platform.machine, m.build) in kept], notes


class Setup(NamedTuple):
    """What the rows of one table have in common, besides their machine."""

    problem: Problem  # Its kind.
    ranks: int
    force: str


def setup_of(m: Measurement) -> Setup:
    return Setup(m.problem.kind, m.settings.ranks, m.settings.force)


def main_rows(rows: Iterable[Measurement]) -> list[Measurement]:
    """Of each back end's rows: that with the most threads and the widest SIMD, as in bench."""

    def peers(m: Measurement) -> Hashable:
        s = m.settings
        return (
            m.platform,
            m.build,
            m.problem,
            setup_of(m),
            s.backend,
            s.plugin,
            s.device,
            m.schedule,
        )

    def merit(m: Measurement) -> tuple[int, int, bool, float]:
        return m.settings.threads, m.width, not m.settings.launch, m.pace

    return [max(group, key=merit) for group in grouped(rows, peers).values()]


class Device(NamedTuple):
    """A platform's main rows of all builds, for one set-up and one number of events."""

    platform: Platform
    setup: Setup
    rows: list[Measurement]

    def best(self, fits: Callable[[Measurement], bool]) -> Measurement | None:
        """The fastest row that counts, or else the fastest that passed."""
        passed = (m for m in self.rows if m.pace and fits(m))
        return max(passed, key=lambda m: (m.counts, m.pace), default=None)


def devices(rows: Iterable[Measurement]) -> list[Device]:
    """Each has the size with the most back ends: by preference the paper's, or else the largest."""

    def merit(members: list[Measurement]) -> tuple[int, bool, int]:
        events = members[0].problem.events
        return (
            len({(m.settings.backend, m.schedule) for m in members}),
            events == PAPER_SIZE,
            events,
        )

    usual = (m for m in main_rows(rows) if m.traits.schedule != "reference")
    return [
        Device(platform, setup, max(grouped(own, lambda m: m.problem).values(), key=merit))
        for (platform, setup), own in grouped(usual, lambda m: (m.platform, setup_of(m))).items()
    ]


def comparable(all_devices: Sequence[Device]) -> list[Device]:
    """One for each platform that ran the commonest problem, by preference the paper's."""
    # Another seed gives other events of the same kind, whose speed is the same.
    problems = grouped(all_devices, lambda d: (d.setup.problem._replace(seed=""), d.setup.force))
    chosen = max(
        problems,
        key=lambda p: (len({d.platform for d in problems[p]}), p[0].is_papers, not p[1], p),
        default=None,
    )
    platforms = grouped(problems[chosen] if chosen else [], lambda d: d.platform)
    return [max(own, key=lambda d: (len(d.rows), -d.setup.ranks)) for own in platforms.values()]
