"""Reads the JSON that bench writes (docs/formats.md)."""

import contextlib
import json
import math
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PAPER_SCANNER = "R 130, L 300, pixel 4, sigma_z 10, sigma_dl 40 mm; 65 x 75 pixels"

# Milliseconds for the CPU, GPU thread and GPU warp, from Białas et al., arXiv:1502.07478.
PUBLISHED = {
    10_000_000: (11827.69, 689.25, 465.95),
    20_000_000: (23653.35, 1376.29, 931.11),
    30_000_000: (35455.40, 2066.04, 1397.72),
    40_000_000: (47200.46, 2753.05, 1863.60),
    50_000_000: (58991.09, 3440.05, 2329.90),
    60_000_000: (70815.31, 4128.14, 2795.80),
    70_000_000: (82726.57, 4817.00, 3261.03),
    80_000_000: (94411.87, 5502.56, 3727.25),
    90_000_000: (106148.54, 6189.43, 4194.00),
    100_000_000: (118040.53, 6876.62, 4659.73),
}


class BadResultFile(Exception):
    """Its message names the file and the cause."""


@dataclass(frozen=True)
class Row:
    """One back end on one device and one number of events."""

    study: str
    backend: str
    events: int
    device: str
    gpu: bool
    threads: int
    isa: str
    milliseconds: float | None  # The median; None if the run failed.
    cost: float | None
    setup_milliseconds: float | None
    same_work: bool  # False for another algorithm, which comparisons of devices leave out.
    place: str  # What tells it from the back end's other CPU devices, if there are any.
    troubled: bool  # Whether its GPU throttled, or had another process on it.

    @property
    def api(self) -> str:
        prefix = self.backend.split("-")[0]
        return {"omp": "OpenMP", "simd": "Highway"}.get(prefix, prefix)


@dataclass(frozen=True)
class Machine:
    name: str
    context: dict[str, Any]
    rows: list[Row]
    comparable: bool  # Whether it ran the paper's problem, with the default code paths.

    def fact(self, key: str) -> str:
        return " ".join(str(self.context.get(key) or "").split())

    def study(self, name: str) -> list[Row]:
        return [row for row in self.rows if row.study == name]

    def series(self) -> dict[tuple[str, str], dict[int, Row]]:
        """The paper's study by back end and device, then by events, with the most threads."""
        found: dict[tuple[str, str], dict[int, Row]] = {}
        for row in self.study("paper"):
            found.setdefault((row.backend, row.device), {}).setdefault(row.events, row)
        return found


def number(fields: dict[str, Any], key: str) -> float:
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(value := float(fields[key])):
            return value
    raise ValueError(f"its {key} is {fields[key]!r}, not a finite number")


def first_two(fields: dict[str, Any], key: str, separator: str) -> list[str]:
    if separator not in fields[key]:
        raise ValueError(f"its {key} {fields[key]!r} lacks the separator {separator!r}")
    return str(fields[key]).split(separator)[:2]


def read_row(entry: dict[str, Any], others: list[dict[str, Any]]) -> Row:
    backend, events = first_two(entry, "run_name", "/")
    isa = first_two(entry, "label", " | ")[0]
    device = re.sub(r" \| [0-9a-f]{16}$", "", entry["label"].removeprefix(f"{isa} | "))
    milliseconds = None if entry.get("error_occurred") else number(entry, "real_time")
    if milliseconds is not None and not (1e-9 < milliseconds < 1e15 and entry["time_unit"] == "ms"):
        raise ValueError(f"{entry['run_name']} has no positive time in ms")
    if not (events.isdecimal() and 0 < int(events) < 1e18):
        raise ValueError(f"its run_name {entry['run_name']!r} has no number of events")
    twins = {
        first_two(other, "label", " | ")[1]
        for other in others
        if other["run_name"].startswith(f"{backend}/") and not other["gpu"]
    }
    return Row(
        study=str(entry.get("study", "paper")),
        backend=backend,
        events=int(events),
        device=device,
        gpu=bool(entry["gpu"]),
        threads=int(number(entry, "threads")),
        isa=isa,
        milliseconds=milliseconds,
        cost=number(entry, "cost") if "cost" in entry else None,
        setup_milliseconds=number(entry, "setup_ms") if "setup_ms" in entry else None,
        same_work=bool(entry.get("same_work", True)),
        place=device if len(twins) > 1 else "",
        troubled=bool(entry.get("throttled") or entry.get("shared_gpu")),
    )


def read_machine(path: Path, any_problem: bool = False) -> Machine:
    try:
        run = json.loads(path.read_bytes())
        context = run["context"]
        if context["format"] != "stripmlem-results 1":
            raise ValueError(f"its format is {context['format']!r}")
        changed = context["input"] or context["force"] or context["arithmetic"] != "default"
        comparable = context["scanner"] == PAPER_SCANNER and not changed
        if not (comparable or any_problem):
            raise ValueError("it is not the paper's problem, with the default code paths")
        context["peak_gflops"] = number(context, "peak_gflops")
        entries = [
            entry
            for entry in run["benchmarks"]
            if entry.get("aggregate_name") == "median" or entry.get("error_occurred")
        ]
        rows = [read_row(entry, entries) for entry in entries]
        if not any(row.study == "paper" for row in rows):
            raise ValueError("it holds no runs")
    except KeyError as error:
        raise BadResultFile(f"{path}: not a result of bench: it lacks {error}") from error
    except json.JSONDecodeError as error:
        raise BadResultFile(f"{path}: not valid JSON: {error}") from error
    except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise BadResultFile(f"{path}: {error}") from error
    return Machine(path.stem, context, rows, comparable)


def read_folder(folder: Path) -> list[Machine]:
    paths = sorted(folder.glob("*.json"), key=lambda path: path.stem)
    return [read_machine(path) for path in paths]


def stored_machines() -> list[Machine]:
    """The project's own results: the wheel's copy, or else the checkout's."""
    here = Path(__file__).resolve().parent
    folder = here / "stored" if (here / "stored").is_dir() else here.parents[1] / "results"
    return read_folder(folder)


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
