"""What makes two rows the same measurement. bench writes it, and docs/formats.md explains it."""

from typing import Any, NamedTuple, TypeVar

from .published import PAPER_SCANNER

ISAS = ("scalar", "generic", "sse2", "sse4", "neon", "avx2", "avx512")  # The widest is last.


class Problem(NamedTuple):
    scanner: str
    content: str  # "phantom", or a checksum of the events.
    seed: str
    arithmetic: str
    events: int

    @property
    def kind(self) -> "Problem":
        """The same at any number of events."""
        return self._replace(events=0)

    @property
    def is_papers(self) -> bool:
        return (self.scanner, self.content, self.arithmetic) == (
            PAPER_SCANNER,
            "phantom",
            "default",
        )


class Hardware(NamedTuple):
    cpu: str
    isa: str
    cpus: str
    caches: str
    gpu: str  # Empty for a row on the CPU.


class Build(NamedTuple):
    label: str
    compiler: str
    commit: str
    flags: str
    program: str


class Settings(NamedTuple):
    backend: str
    plugin: str
    device: int
    threads: int
    ranks: int
    vectors: str
    force: str
    launch: str
    binding: str


class Identity(NamedTuple):
    problem: Problem
    platform: Hardware
    build: Build
    settings: Settings


class Traits(NamedTuple):
    api: str
    schedule: str
    gpu: bool
    one_lane: bool  # True for --isa scalar.
    same_work: bool  # False for another algorithm, which comparisons of devices leave out.
    in_cells: bool
    users: bool


Part = TypeVar("Part", Problem, Hardware, Build, Settings, Traits)


def read_part(kind: type[Part], facts: dict[str, Any]) -> Part:
    return kind(*(convert(facts[name]) for name, convert in kind.__annotations__.items()))


def read_identity(parts: dict[str, Any]) -> Identity:
    return Identity(
        read_part(Problem, parts["problem"]),
        read_part(Hardware, parts["platform"]),
        read_part(Build, parts["build"]),
        read_part(Settings, parts["settings"]),
    )


def facts_text(part: Problem | Hardware | Build | Settings) -> str:
    """As bench's CSV file has it, such as "ranks=1; threads=2"."""
    return "; ".join(f"{k}={v}" for k, v in sorted(part._asdict().items()) if v != "")
