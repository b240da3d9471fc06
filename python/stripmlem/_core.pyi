from typing import Any

import numpy as np
from numpy.typing import NDArray

version: str

class Scanner:
    def __init__(
        self,
        radius: float = ...,
        length: float = ...,
        pixel: float = ...,
        sigma_z: float = ...,
        sigma_dl: float = ...,
        n_y: float = ...,
        n_z: float = ...,
        gamma: float = ...,
        strip_size: tuple[float, float] = ...,
    ) -> None: ...
    @property
    def radius(self) -> float: ...
    @property
    def length(self) -> float: ...
    @property
    def pixel(self) -> float: ...
    @property
    def sigma_z(self) -> float: ...
    @property
    def sigma_dl(self) -> float: ...
    @property
    def gamma(self) -> float: ...
    @property
    def strip_size(self) -> tuple[float, float]: ...
    @property
    def y(self) -> NDArray[np.float64]: ...
    @property
    def z(self) -> NDArray[np.float64]: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def extent(self) -> tuple[float, float, float, float]: ...

class Session:
    def __init__(
        self,
        scanner: Scanner | None,
        model: str,
        iterations: int | None,
        start: NDArray[np.float64] | None,
        dl_scale: float,
        gamma: float | None,
        prior: str,
        beta: float | None,
        backend: str,
        device: str,
        threads: int,
        bitwise: bool,
        dl_offset: float,
        z_offsets: tuple[float, float],
        attenuation: NDArray[np.float64] | None,
        delayed: NDArray[np.float32] | None,
        check: bool,
        source_thickness: float | None,
        scatter: float,
        max_misfit: float | None,
    ) -> None: ...
    def add(self, events: NDArray[np.float32], lend: bool, /) -> None: ...
    def read(
        self, paths: list[bytes], unit: str, raw: str, strips: tuple[int, int] | None, /
    ) -> str: ...
    def scanner(self) -> Scanner | None: ...
    def begin(self) -> None: ...
    def step(self) -> bool: ...
    def state(self) -> dict[str, Any]: ...
    def warnings(self) -> list[str]: ...
    def why_no_activity(self) -> str: ...

def simulate(
    count: int,
    scanner: Scanner | None,
    seed: int,
    phantom: bytes,
    unit: str,
    scale: float,
    additive: bool,
    gamma: float | None,
    threads: int,
    attenuation: NDArray[np.float64] | None,
    randoms: float,
    source_thickness: float | None,
    /,
) -> tuple[NDArray[np.float32], list[str]]: ...
def read_events(
    paths: list[bytes], unit: str, raw: str, strips: tuple[int, int] | None, check: bool, /
) -> tuple[NDArray[np.float32], Scanner, list[str], str]: ...
def benchmark(
    flags: list[bytes], scanner: Scanner | None, kernels: list[tuple[str, str, str, bool, Any]], /
) -> tuple[bool, str, str]: ...
def read_scanner(path: bytes, /) -> Scanner: ...
def table_columns(names: list[str], /) -> tuple[list[int], list[float], list[str]]: ...
def backends() -> list[tuple[str, str, list[str], bool, str]]: ...
