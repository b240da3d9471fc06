"""Reads the JSON that bench writes (docs/formats.md)."""

import contextlib
import json
import math
import os
import re
import shutil
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .estimate import Estimate
from .identity import Identity, Traits, read_identity, read_part
from .migration import concluding, migrated
from .published import PAPER_SCANNER

MOST_BYTES = 256 * 10**6
LEAST_ROUNDS = 4  # For an interval.


class BadResultFile(Exception):
    """Its message names the file and the cause."""


@dataclass(frozen=True)
class Row:
    """One back end on one device and one number of events, as one run has it."""

    identity: Identity
    traits: Traits
    study: str  # A file of scripts/measure.py holds several runs.
    name: str  # Within its run.
    device: str
    isa: str
    time: Estimate | None  # In milliseconds; None if it failed.
    validated: bool
    busy: bool  # Whether other work was on the machine.
    troubled: bool  # Whether its GPU throttled, or had another process on it.
    own_kernel: bool  # False if the API only calls another back end's kernel.
    # How many times as fast it is as the run's other rows, by their names. None before 1.4.0.
    against: dict[str, Estimate] | None
    cost: float | None
    setup_milliseconds: float | None
    spread: float | None  # Half the distance between the quartiles, over the median.
    joules: float | None
    peak_gflops: float | None
    startup_milliseconds: float | None
    in_conclusions: bool | None  # Whether bench's closing tables have it. None before 3.0.0.

    @property
    def backend(self) -> str:
        return self.identity.settings.backend

    @property
    def milliseconds(self) -> float | None:
        return self.time.value if self.time else None


@dataclass(frozen=True)
class Machine:
    """One file."""

    name: str
    context: dict[str, Any]
    rows: list[Row]
    comparable: bool  # Whether it ran the paper's problem, with the default code paths.
    stored: bool = False  # Whether it is the project's own, and only context for the user's.

    def fact(self, key: str) -> str:
        return " ".join(str(self.context.get(key) or "").split())

    @cached_property
    def content(self) -> tuple[str, str, str]:
        """Is equal for copies of one run, and puts runs in an order that their names do not."""
        rows = [(row.identity.problem, row.name, row.time, row.device) for row in self.rows]
        return self.fact("version"), self.fact("date"), repr((rows, self.fact("cpu")))


def number(fields: dict[str, Any], key: str) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(value := float(fields[key])):
            return value
    raise ValueError(f"its {key} is {fields[key]!r}, not a finite number")


def first_two(fields: dict[str, Any], key: str, separator: str) -> list[str]:
    if separator not in fields[key]:
        raise ValueError(f"its {key} {fields[key]!r} lacks the separator {separator!r}")
    return str(fields[key]).split(separator)[:2]


def spread_of(samples: list[float]) -> float | None:
    if len(samples) < 2:
        return None
    low, middle, high = statistics.quantiles(samples, method="inclusive")
    return (high - low) / 2 / middle if middle > 0 else None


def read_estimate(fields: dict[str, Any], middle: str, low: str, high: str) -> Estimate:
    value = number(fields, middle)
    least, most = (number(fields, low), number(fields, high)) if fields.get(high) else (0, 0)
    is_ordered = not most or 1e-99 < least <= value * 1.001 <= most * 1.002 < 1e99
    if not (1e-9 < value < 1e15 and is_ordered):
        raise ValueError(f"its {middle} {value!r} is not positive, or is outside its interval")
    return Estimate(value, least, most, bool(fields.get("upper_bound")))


def read_row(context: dict[str, Any], entry: dict[str, Any], samples: list[float]) -> Row:
    def optional(key: str) -> float | None:
        return number(entry, key) if key in entry else None

    backend, events = first_two(entry, "run_name", "/")
    isa = first_two(entry, "label", " | ")[0]
    device = re.sub(r" \| [0-9a-f]{16}$", "", entry["label"].removeprefix(f"{isa} | "))
    time = None
    if not entry.get("error_occurred"):
        number(entry, "real_time")
        middle = "median_ms" if "median_ms" in entry else "real_time"
        time = read_estimate(entry, middle, "median_ms_low", "median_ms_high")
        if len(entry.get("rounds", ())) < LEAST_ROUNDS:
            time = Estimate(time.value)
        if entry["time_unit"] != "ms":
            raise ValueError(f"{entry['run_name']} has no time in ms")
    number(entry, "threads")
    if not events.isdecimal():
        raise ValueError(f"its run_name {entry['run_name']!r} has no number of events")
    if "identity" not in entry:
        entry = migrated(context, entry, backend, events, isa, device)
    identity = read_identity(entry["identity"])
    if not 0 < identity.problem.events < 1e18:
        raise ValueError(f"its run_name {entry['run_name']!r} has no number of events")
    against = entry.get("against")
    return Row(
        identity=identity,
        traits=read_part(Traits, entry["traits"]),
        study=str(entry.get("study", "paper")),
        name=entry["run_name"].partition("/study:")[0],
        device=device,
        isa=isa,
        time=time,
        validated=optional("l2_error") is not None,
        busy=bool(entry["busy"]),
        troubled=bool(entry.get("throttled") or entry.get("shared_gpu")),
        own_kernel=bool(entry["own_kernel"]),
        against=against
        and {
            printable(name): read_estimate(r, "ratio", "low", "high") for name, r in against.items()
        },
        cost=optional("cost"),
        setup_milliseconds=optional("setup_ms"),
        spread=spread_of(samples),
        joules=optional("joules"),
        peak_gflops=optional("peak_gflops"),
        startup_milliseconds=optional("startup_ms"),
        in_conclusions=entry.get("in_conclusions"),
    )


def read_rows(context: dict[str, Any], entries: list[dict[str, Any]]) -> list[Row]:
    samples: dict[str, list[float]] = {}
    rows = []
    for entry in entries:
        if entry.get("aggregate_name") == "median" or entry.get("error_occurred"):
            rows.append(read_row(context, entry, samples.pop(entry["run_name"], [])))
        elif entry.get("run_type") == "iteration":
            samples.setdefault(entry["run_name"], []).append(number(entry, "real_time"))
    old = concluding([row for row in rows if row.in_conclusions is None])
    return [replace(row, in_conclusions=True) if row in old else row for row in rows]


def printable(text: str) -> str:
    """With each control character written out, so that it cannot steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: f"\\x{ord(match[0]):02X}", text)


def map_texts(value: Any, change: Callable[[str, str], str], key: str = "") -> Any:
    """`value` with each string replaced by `change(its field, it)`."""
    if isinstance(value, dict):
        return {name: map_texts(item, change, name) for name, item in value.items()}
    if isinstance(value, list):
        return [map_texts(item, change, key) for item in value]
    return change(key, value) if isinstance(value, str) else value


def read_json(path: Path) -> Any:
    """An input's name may stand in the file in whatever encoding it had."""
    with path.open("rb") as file:
        raw = b"" if path.stat().st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
    if max(path.stat().st_size, len(raw)) > MOST_BYTES:
        raise ValueError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB")
    return json.loads(raw.decode(json.detect_encoding(raw), errors="replace"))


def read_machine(path: Path, any_problem: bool = False) -> Machine:
    try:
        run = map_texts(read_json(path), lambda _, text: printable(text))
        context = run["context"]
        if context["format"] != "stripmlem-results 1":
            raise ValueError(f"its format is {context['format']!r}")
        changed = context["input"] or context["force"] or context["arithmetic"] != "default"
        comparable = context["scanner"] == PAPER_SCANNER and not changed
        if not (comparable or any_problem):
            raise ValueError("it is not the paper's problem, with the default code paths")
        context["peak_gflops"] = number(context, "peak_gflops")
        rows = read_rows(context, run["benchmarks"])
        if not any(row.study == "paper" for row in rows):
            raise ValueError("it holds no runs")
    except KeyError as error:
        raise BadResultFile(f"{path}: not a result of bench: it lacks {error}") from error
    except json.JSONDecodeError as error:
        raise BadResultFile(f"{path}: not valid JSON: {error}") from error
    except (OSError, ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise BadResultFile(f"{path}: {error}") from error
    return Machine(printable(path.stem), context, rows, comparable)


def read_machines(paths: Sequence[Path]) -> list[Machine]:
    """Each file once, named by as much of its path as tells it from the others.

    Their order is that of their content, so that no figure depends on how they were given.
    """
    unique = list({path.resolve(): path for path in paths}.values())
    parts = [(*path.absolute().parent.parts, path.stem) for path in unique]
    extensions = Counter(own[-n:] for own in parts for n in range(1, len(own) + 1))
    machines = []
    for path, own in zip(unique, parts, strict=True):
        depths = (n for n in range(1, len(own)) if extensions[own[-n:]] == 1)
        depth = next(depths, 0)
        name = "/".join(own[-depth:]) if depth else str(path)
        machines.append(replace(read_machine(path, any_problem=True), name=printable(name)))
    return sorted(machines, key=lambda machine: (machine.content, machine.name))


def read_folder(folder: Path) -> list[Machine]:
    return sorted(map(read_machine, folder.glob("*.json")), key=lambda machine: machine.content)


def stored_machines() -> list[Machine]:
    """The project's own results: the wheel's copy, or else the checkout's."""
    here = Path(__file__).resolve().parent
    folder = here / "stored" if (here / "stored").is_dir() else here.parents[1] / "results"
    return [replace(machine, stored=True) for machine in read_folder(folder)]


def write_whole(path: Path, content: bytes) -> None:
    """Leaves the old file as it is unless the new one is complete. It follows a link."""
    if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
        path.write_bytes(content)
        return
    path = path.resolve()
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        temporary.write_bytes(content)
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from error
    finally:
        temporary.unlink(missing_ok=True)
