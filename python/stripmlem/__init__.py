"""List-mode MLEM for a two-strip time-of-flight PET scanner. Lengths are in mm."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

# Under OMP_PROC_BIND, loading OpenMP pins the thread that does it.
_cpus = os.sched_getaffinity(0)
try:
    from . import _core
    from ._core import Scanner
finally:
    if os.sched_getaffinity(0) != _cpus:
        os.sched_setaffinity(0, _cpus)

__version__: str = _core.version
__all__ = [
    "Backend",
    "Dataset",
    "Result",
    "Scanner",
    "backends",
    "read_events",
    "reconstruct",
    "simulate",
]


@dataclass(frozen=True)
class Result:
    """The state after an iteration. Images have `scanner.shape`, with row 0 on top."""

    image: NDArray[np.float64]  # Detected events per pixel.
    activity: NDArray[np.float64]  # Emissions per pixel.
    sensitivity: NDArray[np.float64]  # The model's own.
    log_likelihood: float  # Of the image that went into the iteration.
    used: int  # Events that reach a pixel that is not 0.
    unused: int  # Events that do not.
    left_out: int  # Events that the fiducial model cuts.
    hidden: int  # Pixels of `activity` that are left at 0, as the scanner can hardly see them.
    backend: str


class Dataset(NamedTuple):
    events: NDArray[np.float32]
    scanner: Scanner


class Backend(NamedTuple):
    name: str
    summary: str
    devices: list[str]  # Empty if it cannot run here,
    bitwise: bool
    unavailable: str  # and then this is the reason, with the remedy.


def _whole(name: str, value: float, least: int, most: int) -> int:
    if not (least <= value <= most and value == int(value)):
        raise ValueError(f"{name} is {value!r}; it must be a whole number from {least} to {most}")
    return int(value)


def _threads(threads: int | None) -> int:
    return 0 if threads is None else _whole("threads", threads, 1, 4096)


def _real_array(name: str, values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """`values` themselves if they are contiguous and of that type, or else a converted copy."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; drop or fill them first")
    array = np.asarray(values)
    if array.dtype.kind not in "fiuO":
        raise ValueError(f"{name} has the type {array.dtype}; it must hold real numbers")
    try:
        with np.errstate(over="ignore"):  # The library names the value that is not finite.
            return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
    except TypeError as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from error


def simulate(
    events: float,
    *,
    scanner: Scanner | None = None,
    seed: int = 1,
    phantom: str | os.PathLike[str] | None = None,
    threads: int | None = None,
) -> NDArray[np.float32]:
    """That many detected events, as rows of z_u, z_d and dl.

    `phantom` is a file of shapes in mm, in place of the paper's phantom.
    """
    return _core.simulate(
        _whole("events", events, 1, 10**15),
        scanner or Scanner(),
        _whole("seed", seed, 0, 2**64 - 1),
        os.fspath(phantom or ""),
        _threads(threads),
    )


def read_events(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    unit: Literal["mm", "m"] | None = None,
    raw: str | None = None,
) -> Dataset:
    """The events of files in any format that the programs read, and the scanner of their .cfg."""
    paths = [os.fspath(each) for each in (path, *more)]
    events, scanner, notes = _core.read_events(paths, unit or "", raw or "")
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return Dataset(events, scanner)


def backends() -> list[Backend]:
    """Every back end, also those that cannot run here."""
    return [Backend(*row) for row in _core.backends()]


def reconstruct(
    events: ArrayLike,
    *,
    scanner: Scanner | None = None,
    iterations: int = 25,
    backend: str | None = None,
    bitwise: bool = False,
    model: Literal["paper", "fiducial"] = "paper",
    start: ArrayLike | None = None,
    callback: Callable[[int, Result], object] | None = None,
    device: str | int | None = None,
    threads: int | None = None,
) -> Result:
    """Runs MLEM on rows of z_u, z_d and dl, which must not change meanwhile.

    The default back end is the fastest here. `start` is the `image` of an earlier result.
    `callback` gets each iteration's number, from 1, and its result.
    """
    scanner = scanner or Scanner()
    iterations = _whole("iterations", iterations, 1, 10**9)
    array = _real_array("events", events, np.float32)
    if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
        raise ValueError(f"events has the shape {array.shape}; it must be (n, 3), with n >= 1")
    image = None if start is None else _real_array("start", start, np.float64)
    if image is not None and image.shape != scanner.shape:
        raise ValueError(f"start has the shape {image.shape}, and the scanner's is {scanner.shape}")

    place = "" if device is None else str(device)
    session = _core.Session(array, scanner, backend or "", place, model, _threads(threads), bitwise)
    left_out = session.left_out()
    if left_out == len(array):
        raise ValueError("the fiducial model leaves out every event; check the scanner's length")
    if image is None:
        image = session.start()
    for iteration in range(1, iterations + 1):  # Ctrl-C takes effect between iterations.
        image, used, log_likelihood = session.iterate(image)
        if used == 0:
            raise ValueError("no event reaches a pixel that is not 0; check the scanner and start")
        if callback is None and iteration < iterations:
            continue
        activity, hidden = session.activity(image)
        result = Result(
            image=image.copy(),
            activity=activity,
            sensitivity=session.sensitivity(),
            log_likelihood=log_likelihood,
            used=used,
            unused=len(array) - left_out - used,
            left_out=left_out,
            hidden=hidden,
            backend=session.backend(),
        )
        if callback is not None:
            callback(iteration, result)
    if 2 * left_out > len(array):
        warnings.warn(
            f"the fiducial model leaves out {left_out} of {len(array)} events", stacklevel=2
        )
    return result
