"""bench from Python, with the caller's own kernels as rows (docs/plugins.md)."""

import contextlib
import csv as csv_module
import hashlib
import inspect
import io
import os
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._convert import AnyPath, file_name, real_array, switch, whole
from ._core import Scanner
from ._exit import working

Step = Callable[[NDArray[np.float64]], ArrayLike]
Make = Callable[..., Step]

# The other columns of bench's CSV file hold numbers.
TEXT_COLUMNS = {"backend", "device", "isa", "digest", "failure", "cpu", "commit"}


@dataclass(frozen=True, repr=False)
class Benchmark:
    """What `benchmark` found. It prints as bench's table."""

    rows: list[dict[str, Any]]  # With the columns of bench's CSV file. An empty cell is None.
    passed: bool  # Whether every row did, and the gate of `fail_above`.
    text: str

    def __repr__(self) -> str:
        return self.text


def get_include() -> str:
    """The folder to give a compiler's -I, for <stripmlem/plugin.h>."""
    return str(Path(__file__).with_name("include"))


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Gives an exception of the user's code the text that its row will show."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if Path(f.filename).parent != Path(__file__).parent][1:]
        place = f", in {Path(own[-1].filename).name} at line {own[-1].lineno}" if own else ""
        raise RuntimeError(f"it raised {type(error).__name__}: {error}{place}") from error


def _source_hash(make: Make) -> str:
    """Tells two kernels of one name apart, by their source and that of their module."""
    try:
        source = inspect.getsource(make) + inspect.getsource(inspect.getmodule(make) or make)
    except (OSError, TypeError):  # It was typed at a prompt, or compiled.
        source = repr(getattr(getattr(make, "__code__", None), "co_code", type(make)))
    return hashlib.sha256(source.encode(errors="backslashreplace")).hexdigest()[:16]


def _checked(make: Make) -> Make:
    def set_up(scanner: Scanner, events: NDArray[np.float32], threads: int) -> Step:
        with _explained():
            wants_threads = "threads" in inspect.signature(make).parameters
            step = make(scanner, events, **({"threads": threads} if wants_threads else {}))
        if not callable(step):
            raise TypeError(f"its set-up must return a function from image to image, not {step!r}")

        def iterate(rho: NDArray[np.float64]) -> ArrayLike:
            with _explained():
                result = step(rho)
            if result is None:
                raise TypeError("the image was not written: it returned None")
            image = real_array("its image", result, np.float64)
            if image.shape != rho.shape:
                hint = "; it seems transposed" * (image.shape == rho.shape[::-1])
                raise ValueError(f"its image has the shape {image.shape}, not {rho.shape}{hint}")
            return image

        return iterate

    return set_up


def _value(column: str, cell: str) -> Any:
    if column not in TEXT_COLUMNS:
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(cell)
    return cell or None


def benchmark(
    kernels: Mapping[str, Make] | None = None,
    *,
    events: float | Sequence[float] = 1e7,
    backends: Sequence[str] | None = None,
    plugins: Sequence[AnyPath] = (),
    scanner: Scanner | None = None,
    seed: int = 1,
    device: str | int | None = None,
    threads: int | None = None,
    repetitions: int | None = None,
    relative_to: str | None = None,
    fail_above: float | None = None,
    details: bool = False,
    label: str | None = None,
    json: AnyPath | None = None,
    csv: AnyPath | None = None,
    markdown: AnyPath | None = None,
) -> Benchmark:
    """Times and validates one iteration of each kernel and back end, as bench does.

    A kernel is a function `make(scanner, events)`, which does the set-up and returns a function
    from an image to the next. If it has a parameter `threads`, that is the number it should use.
    Its row counts as the same work only if `make.same_work` is True, and as a GPU's only if
    `make.gpu` is that GPU's name. A kernel that is wrong or raises fails its own row.
    `backends` are bench's default ones if None, and there are none for [].
    """
    sizes = [whole("events", size, 1, 10**15) for size in np.atleast_1d(events)]
    names = [backends] if isinstance(backends, str) else backends
    values = {
        "events": ",".join(map(str, sizes)),
        "backend": None if names is None else ",".join(names) or "none",
        "seed": whole("seed", seed, 0, 2**64 - 1),
        "device": device,
        "threads": threads,
        "repetitions": repetitions,
        "relative-to": relative_to,
        "fail-above": fail_above,
        "label": label,
    }
    flags = [
        os.fsencode(f"--{flag}={value}") for flag, value in values.items() if value is not None
    ]
    flags += [b"--details"] * switch("details", details)
    files = [("json", json), ("csv", csv), ("markdown", markdown)]
    for flag, path in [*files, *(("plugin", plugin) for plugin in plugins)]:
        if path is not None:
            flags.append(f"--{flag}=".encode() + file_name(path, flag))
    own = [
        (
            name,
            _source_hash(make),
            str(getattr(make, "gpu", None) or ""),
            switch("same_work", getattr(make, "same_work", False)),
            _checked(make),
        )
        for name, make in (kernels or {}).items()
    ]
    with working():
        passed, text, table = _core.benchmark(flags, scanner, own)
    rows = [
        {column: _value(column, cell) for column, cell in row.items()}
        for row in csv_module.DictReader(io.StringIO(table))
    ]
    return Benchmark(rows, passed, text)
