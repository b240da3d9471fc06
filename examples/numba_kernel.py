"""One iteration in Numba, as a row beside simd (docs/plugins.md).

python numba_kernel.py [EVENTS]
"""

import math
import sys
from collections.abc import Callable

import numba
import numpy as np
import stripmlem
from numpy.typing import NDArray

Image = NDArray[np.float64]
Sizes = tuple[float, float, float, float]  # R, the pixel, sigma_z and sigma_dl.


@numba.njit(fastmath=True)
def kernel(sizes: Sizes, t: float, s: float, y: float, dy: float, dz: float) -> float:
    """P of docs/specification.md, without its constant factor."""
    radius, _, sigma_z, sigma_dl = sizes
    w_z, w_l = 1 / sigma_z**2, 1 / sigma_dl**2
    b_z, b_l = dz - dy * t, -2 * dy * s
    q = 2 * b_z**2 * w_z + b_l**2 * w_l
    if q > 9:
        return 0.0
    a_u, a_d, a_l = -(y - radius) * s**2, -(y + radius) * s**2, -2 * y * s * t
    m = b_z * (a_u + a_d) * w_z + b_l * a_l * w_l
    o_b = b_z * (a_u + a_d) * t * w_z - b_l * y * s * (1 + 2 * t**2) * w_l
    n = (a_u**2 + a_d**2) * w_z + a_l**2 * w_l + 2 * o_b
    return math.exp(-(q - m**2 / n) / 2) / math.sqrt(n)


@numba.njit(fastmath=True)
def add_event(sizes: Sizes, event: NDArray[np.float32], rho: Image, p: Image, total: Image) -> None:
    """Adds P/D to `total`. `p` is scratch space for the event's values of P."""
    radius, pixel, sigma_z, sigma_dl = sizes
    z_u, z_d, dl = np.float64(event[0]), np.float64(event[1]), np.float64(event[2])
    t = (z_u - z_d) / (2 * radius)
    s = math.sqrt(1 + t**2)
    y0 = -dl / (2 * s)
    z0 = (z_u + z_d) / 2 + y0 * t
    h_y = 3 * sigma_dl / (2 * s)
    h_z = math.sqrt(4.5 * sigma_z**2 + (h_y * t) ** 2)
    top, left = (rho.shape[0] - 1) / 2 * pixel, -(rho.shape[1] - 1) / 2 * pixel
    r0 = max(math.ceil((top - y0 - h_y) / pixel), 0)
    r1 = min(math.floor((top - y0 + h_y) / pixel) + 1, rho.shape[0])
    c0 = max(math.ceil((z0 - h_z - left) / pixel), 0)
    c1 = min(math.floor((z0 + h_z - left) / pixel) + 1, rho.shape[1])
    d = 0.0
    for r in range(r0, r1):
        y = top - r * pixel
        for c in range(c0, c1):
            p[r, c] = kernel(sizes, t, s, y, y - y0, left + c * pixel - z0)
            d += p[r, c] * rho[r, c]
    if d > 0:
        for r in range(r0, r1):
            for c in range(c0, c1):
                total[r, c] += p[r, c] / d


@numba.njit(parallel=True)
def iterate(sizes: Sizes, events: NDArray[np.float32], rho: Image, threads: int) -> Image:
    rows, cols = rho.shape
    totals = np.zeros((threads, rows, cols))
    for thread in numba.prange(threads):
        p = np.empty_like(rho)
        for j in range(len(events) * thread // threads, len(events) * (thread + 1) // threads):
            add_event(sizes, events[j], rho, p, totals[thread])
    return rho * totals.sum(axis=0)


def make(
    scanner: stripmlem.Scanner, events: NDArray[np.float32], threads: int
) -> Callable[[Image], Image]:
    sizes = scanner.radius, scanner.pixel, scanner.sigma_z, scanner.sigma_dl
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
    iterate(sizes, events[:0], np.ones(scanner.shape), threads)  # Compiling is set-up.
    return lambda rho: iterate(sizes, events, rho, threads)


make.same_work = True

if __name__ == "__main__":
    count = float(sys.argv[1]) if len(sys.argv) > 1 else 1e6
    result = stripmlem.benchmark({"numba": make}, events=count, backends=["omp", "simd"])
    print(result)
    sys.exit(0 if result.passed else 1)
