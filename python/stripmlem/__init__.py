"""List-mode MLEM for a two-strip time-of-flight PET scanner. Lengths are in mm."""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Under OMP_PROC_BIND, loading OpenMP pins the thread that does it. Only Linux lets it.
_cpus = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
try:
    from . import _core
    from ._benchmark import Benchmark, benchmark, get_include
    from ._convert import (
        AnyPath,
        event_array,
        file_name,
        image_array,
        optional,
        pair,
        strip_pair,
        switch,
        thread_count,
        whole,
    )
    from ._core import Scanner
    from ._exit import working
finally:
    if _cpus is not None and os.sched_getaffinity(0) != _cpus:
        os.sched_setaffinity(0, _cpus)

__version__: str = _core.version
__all__ = [
    "Backend",
    "Benchmark",
    "Dataset",
    "Reconstructor",
    "Result",
    "Scanner",
    "backends",
    "benchmark",
    "get_include",
    "read_events",
    "read_scanner",
    "reconstruct",
    "simulate",
]

Model = Literal["paper", "fiducial", "binned"]
Unit = Literal["mm", "cm", "m"]


@dataclass(frozen=True, repr=False)
class Result:
    """The state after an iteration. Images have `scanner.shape`, with row 0 on top."""

    image: NDArray[np.float64]  # Detected events per pixel.
    activity: NDArray[np.float64]  # Emissions per pixel.
    sensitivity: NDArray[np.float64]  # The model's own.
    log_likelihood: float  # Of the image that went into the iteration.
    used: int  # Events that reach a pixel that is not 0.
    unused: int  # Events that do not.
    left_out: int  # Failed fits, clamped hits, and events that the fiducial model cuts.
    hidden: int  # Pixels of `activity` that are left at 0, as the scanner can hardly see them.
    backend: str  # Empty for the binned model.
    misfit: float | None = None  # The binned model's, after the last iteration.
    iteration: int = 0
    model: str = ""  # For people: what the model did,
    corrections: str = ""  # what it corrected for,
    stop: str = ""  # and why the run stops.

    def __repr__(self) -> str:
        rows, columns = self.image.shape
        misfit = "" if self.misfit is None else f", misfit {self.misfit:.3f}"
        return (
            f"<Result: {rows} x {columns} pixels from {self.used} events, "
            f"iteration {self.iteration}{misfit}>"
        )


class Dataset(NamedTuple):
    events: NDArray[np.float32]
    scanner: Scanner


class Backend(NamedTuple):
    name: str
    summary: str
    devices: list[str]  # Empty if it cannot run here,
    bitwise: bool
    unavailable: str  # and then this is the reason, with the remedy.


def _warn(notes: list[str], depth: int) -> None:
    """Warns at the caller `depth` frames above this function's."""
    for note in notes:
        warnings.warn(note, stacklevel=2 + depth)


def _log_strips(text: str) -> None:
    if text:
        logging.getLogger(__name__).info(text)


def simulate(
    events: float,
    *,
    scanner: Scanner | None = None,
    seed: int = 1,
    phantom: AnyPath | None = None,
    unit: Unit | None = None,
    scale: float = 1,
    additive: bool = False,
    gamma: float | None = None,
    attenuation: ArrayLike | None = None,
    randoms: float = 0,
    source_thickness: float | None = None,
    threads: int | None = None,
) -> NDArray[np.float32]:
    """That many detected events, as rows of z_u, z_d and dl.

    `phantom` is a file of shapes, in place of the paper's phantom. Beside a .cfg it is in metres,
    and the default scanner is `read_scanner(phantom)`. `attenuation` is an image of mu in 1/mm.
    `randoms` is the share of random coincidences, so 1 gives the events of a delayed window.
    """
    with working():
        array, notes = _core.simulate(
            whole("events", events, 1, 10**15),
            scanner,
            whole("seed", seed, 0, 2**64 - 1),
            b"" if phantom is None else file_name(phantom, "phantom"),
            unit or "",
            float(scale),
            switch("additive", additive),
            optional(gamma),
            thread_count(threads),
            image_array("attenuation", attenuation),
            float(randoms),
            optional(source_thickness),
        )
    _warn(notes, 1)
    return array


def read_events(
    path: AnyPath,
    *more: AnyPath,
    unit: Unit | None = None,
    raw: str | None = None,
    strips: Sequence[int] | None = None,
    check: bool = True,
) -> Dataset:
    """The events of files in any format that the programs read, and the scanner of their .cfg.

    Without a .cfg, `reconstruct` refuses that scanner. `check` refuses a file that is given twice.
    """
    paths = [file_name(each) for each in (path, *more)]
    with working():
        events, scanner, notes, found = _core.read_events(
            paths, unit or "", raw or "", strip_pair(strips), switch("check", check)
        )
    _log_strips(found)
    _warn(notes, 1)
    return Dataset(events, scanner)


def read_scanner(path: AnyPath) -> Scanner:
    """The scanner of the .cfg beside a file of events or shapes, as `read_events` gives it."""
    return _core.read_scanner(file_name(path))


def backends() -> list[Backend]:
    """Every back end, also those that cannot run here."""
    with working():
        return [Backend(*row) for row in _core.backends()]


class Reconstructor:
    """A reconstruction whose events come in pieces. Its options are those of `reconstruct`."""

    def __init__(
        self,
        *,
        scanner: Scanner | None = None,
        iterations: int | None = None,
        backend: str | None = None,
        bitwise: bool = False,
        model: Model | None = None,
        start: ArrayLike | None = None,
        dl_scale: float = 1,
        dl_offset: float = 0,
        z_offsets: Sequence[float] = (0, 0),
        gamma: float | None = None,
        prior: Literal["none", "tv"] | None = None,
        beta: float | None = None,
        device: str | int | None = None,
        threads: int | None = None,
        attenuation: ArrayLike | None = None,
        delayed: Any = None,
        check: bool = True,
        source_thickness: float | None = None,
        scatter: float = 0,
        max_misfit: float | None = None,
    ) -> None:
        image = image_array("start", start)
        if image is not None and scanner and image.shape != scanner.shape:
            raise ValueError(
                f"start has the shape {image.shape}, and the scanner's is {scanner.shape}"
            )
        randoms, notes = (None, []) if delayed is None else event_array(delayed)
        _warn(notes, 1)
        self._lock = threading.RLock()
        with working():
            self._session = _core.Session(
                scanner=scanner,
                model=model or "",
                iterations=None
                if iterations is None
                else whole("iterations", iterations, 1, 10**9),
                start=image,
                dl_scale=float(dl_scale),
                dl_offset=float(dl_offset),
                z_offsets=pair("z_offsets", z_offsets),
                gamma=optional(gamma),
                prior=prior or "none",
                beta=optional(beta),
                backend=backend or "",
                device="" if device is None else str(device),
                threads=thread_count(threads),
                bitwise=switch("bitwise", bitwise),
                attenuation=image_array("attenuation", attenuation),
                delayed=randoms,
                check=switch("check", check),
                source_thickness=optional(source_thickness),
                scatter=float(scatter),
                max_misfit=optional(max_misfit),
            )

    @property
    def scanner(self) -> Scanner | None:
        """The one that was given, or else that of the files read so far."""
        with self._lock:
            return self._session.scanner()

    def add(self, events: Any) -> None:
        """The binned model counts the events, and the others copy them."""
        array, notes = event_array(events)
        _warn(notes, 1)
        with self._lock, working():
            self._session.add(array, False)

    def read(
        self,
        path: AnyPath,
        *more: AnyPath,
        unit: Unit | None = None,
        raw: str | None = None,
        strips: Sequence[int] | None = None,
    ) -> None:
        """Adds the events of files, which the binned model never holds. If it raises, none stay."""
        paths = [file_name(each) for each in (path, *more)]
        with self._lock, working():
            found = self._session.read(paths, unit or "", raw or "", strip_pair(strips))
        _log_strips(found)

    def run(self, callback: Callable[[int, Result], object] | None = None) -> Result:
        """Reconstructs all events so far, from the start."""
        return self._run(callback)

    def _run(self, callback: Callable[[int, Result], object] | None) -> Result:
        session = self._session
        with self._lock:
            with working():
                session.begin()
            early = session.warnings()
            _warn(early, 2)
            if why := session.why_no_activity():
                _warn([why], 2)
            iteration, goes_on = 0, True
            while goes_on:  # Ctrl-C takes effect between iterations.
                with working():
                    goes_on = session.step()
                iteration += 1
                if callback is not None:
                    callback(iteration, Result(**session.state()))
            _warn(session.warnings()[len(early) :], 2)
            return Result(**session.state())


def reconstruct(
    events: Any,
    *,
    scanner: Scanner | None = None,
    iterations: int | None = None,
    backend: str | None = None,
    bitwise: bool = False,
    model: Model | None = None,
    start: ArrayLike | None = None,
    callback: Callable[[int, Result], object] | None = None,
    dl_scale: float = 1,
    dl_offset: float = 0,
    z_offsets: Sequence[float] = (0, 0),
    gamma: float | None = None,
    prior: Literal["none", "tv"] | None = None,
    beta: float | None = None,
    device: str | int | None = None,
    threads: int | None = None,
    attenuation: ArrayLike | None = None,
    delayed: Any = None,
    check: bool = True,
    source_thickness: float | None = None,
    scatter: float = 0,
    max_misfit: float | None = None,
) -> Result:
    """Runs MLEM on rows of z_u, z_d and dl, or on a table with those columns.

    It needs `scanner`, and the events must not change meanwhile. The default model is the binned
    one, which stops by cross-validation. `start` is the `image` of an earlier result. `callback`
    gets each iteration's number, from 1, and its result. The offsets are in mm, and are added to
    the data after `dl_scale`. `attenuation` is an image of mu in 1/mm, and `delayed` holds the
    events of a delayed window. `source_thickness` goes with the scanner's `strip_size`, and
    `scatter` is the share of scattered events. A misfit above `max_misfit` raises ValueError.
    Without `check`, events that look wrong are used as they are.
    """
    array, notes = event_array(events)
    if len(array) == 0:
        raise ValueError(f"events has the shape {array.shape}; it must be (n, 3), with n >= 1")
    _warn(notes, 1)
    reconstructor = Reconstructor(
        scanner=scanner,
        iterations=iterations,
        backend=backend,
        bitwise=bitwise,
        model=model,
        start=start,
        dl_scale=dl_scale,
        dl_offset=dl_offset,
        z_offsets=z_offsets,
        gamma=gamma,
        prior=prior,
        beta=beta,
        device=device,
        threads=threads,
        attenuation=attenuation,
        delayed=delayed,
        check=check,
        source_thickness=source_thickness,
        scatter=scatter,
        max_misfit=max_misfit,
    )
    with working():
        reconstructor._session.add(array, True)
    return reconstructor._run(callback)
