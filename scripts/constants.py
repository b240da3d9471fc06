#!/usr/bin/python3
"""Derives the fitted constants of the kernels, and prints them as the sources have them."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def least_squares(residuals: Callable[[Array], Array], start: Array, steps: int) -> Array:
    """Levenberg and Marquardt's method, with central differences."""
    x, damping = start, 1e-2
    for _ in range(steps):
        r = residuals(x)
        jacobian = np.array(
            [(residuals(x + h) - residuals(x - h)) / 2e-7 for h in 1e-7 * np.eye(len(x))]
        ).T
        for _ in range(30):
            padded = np.vstack([jacobian, math.sqrt(damping) * np.eye(len(x))])
            trial = x - np.linalg.lstsq(padded, np.append(r, 0 * x), rcond=None)[0]
            better = np.linalg.norm(residuals(trial)) < np.linalg.norm(r)
            damping *= 0.3 if better else 4
            if better:
                x = trial
                break
        else:
            break
    return x


def minimax(errors: Callable[[Array], Array], start: Array, rounds: int) -> Array:
    """Lawson's method: least squares, with ever more weight where the error is large."""
    x = least_squares(errors, start, 3000)
    weights = np.ones_like(errors(x))
    for _ in range(rounds):
        weights *= np.sqrt(np.abs(errors(x)))
        weights /= weights.max()
        x = least_squares(lambda p: weights * errors(p), x, 5)  # noqa: B023
    return x


def chain_errors(p: Array) -> Array:
    """The relative errors of exp_chain(). `p` is its gain, offset, five constants and ln scale."""
    exponents = np.linspace(-0.12, 4.62, 200)
    x = p[1] + p[0] * exponents
    for constant in p[2:7]:
        x = x * x + constant
    errors: Array = x * np.exp(-exponents - p[7]) - 1
    return errors


def chain() -> Array:
    """The fit has many local optima. This rough start lies in the valley of the best one known."""
    return minimax(chain_errors, np.array([0.049, 0.42, 0.2, 0.69, -0.47, 0, 0, -6]), 30)


def seeds(magic: int, shift: int) -> tuple[Array, Array]:
    """Floats from 1 to 4, and the first guesses that subtracting their bits from `magic` gives."""
    x = np.linspace(1, 4, 200_001, dtype=np.float32)
    guesses = (np.uint32(magic) - (x.view(np.uint32) >> np.uint32(shift))).view(np.float32)
    return x.astype(np.float64), guesses.astype(np.float64)


def reciprocal_error(magic: int) -> float:
    x, guesses = seeds(magic, 0)
    return float(np.abs(x * guesses - 1).max())


def reciprocal_magic() -> int:
    low, high = 0x7EE00000, 0x7F000000
    while high - low > 2:
        third = (high - low) // 3
        if reciprocal_error(low + third) < reciprocal_error(high - third):
            high -= third
        else:
            low += third
    return low + 1


def root_step(magic: int) -> tuple[float, float, float]:
    """a and k of the best step k·r·(a - x·r²) towards 1/√x from that seed, and its error."""
    x, guesses = seeds(magic, 1)
    low, high = (f(np.sqrt(x) * guesses) for f in (np.min, np.max))
    a = low * low + low * high + high * high  # Both ends then have the same error.
    end, top = low * (a - low * low), 2 * (a / 3) ** 1.5
    return float(a), float(2 / (end + top)), float((top - end) / (top + end))


def powers(degrees: range) -> list[tuple[int, ...]]:
    return [e for e in itertools.product(range(5), repeat=3) if sum(e) in degrees]


def legendre(points: Array, degrees: range) -> Array:
    """The orthonormal polynomials of those total degrees, a row per point."""
    lines = np.polynomial.legendre.legvander(points, 4) * np.sqrt(2 * np.arange(5) + 1)
    return np.array(
        [lines[:, 0, i] * lines[:, 1, j] * lines[:, 2, k] for i, j, k in powers(degrees)]
    ).T


def aliasing(nodes: Array) -> Array:
    """What interpolation at the nodes makes of P's terms of degree 4, which it should ignore.

    Each term has the size that it has in exp(a + b + c). A false constant does not average out over
    a cell's events, and a false slope only if they lie evenly, so those count more.
    """
    points = nodes.reshape(-1, 3)
    sizes = [
        math.prod(2**n * math.factorial(n) / math.factorial(2 * n) / (2 * n + 1) ** 0.5 for n in e)
        for e in powers(range(4, 5))
    ]
    weights = [(10, 3, 1, 1)[sum(e)] for e in powers(range(4))]
    false = np.linalg.solve(legendre(points, range(4)), legendre(points, range(4, 5)))
    weighted: Array = (false * np.outer(weights, sizes)).ravel() / math.hypot(*sizes)
    return weighted


def nodes() -> Array:
    """Starts from a simplex of the grid of Gauss points, and moves them to the least aliasing."""
    gauss = np.polynomial.legendre.leggauss(4)[0][[1, 2, 0, 3]]
    start = np.array([gauss[list(e)] for e in powers(range(4))]).ravel()
    # The sine keeps the nodes inside the cell.
    angles = least_squares(lambda x: aliasing(np.sin(x)), np.arcsin(start), 100)
    found: Array = np.sin(angles).reshape(-1, 3)
    return found


def main() -> None:
    p = chain()
    print(f"exp_chain: gain {p[0]:.9g}, offset {p[1]:.9g}, scale {math.exp(p[7]):.9g}")
    print("  constants", *(f"{c:.9g}" for c in p[2:7]))
    print(f"  error {np.abs(chain_errors(p)).max():.2g}")
    magic = reciprocal_magic()
    print(f"reciprocal: 0x{magic:X}, error {reciprocal_error(magic):.3g}")
    a, k, error = root_step(0x5F1FFFF9)
    print(f"rsqrt_newton: {a:.9g}, k {k:.9g}, 1.5k {1.5 * k:.9g}, 0.5k^3 {0.5 * k**3:.9g}")
    print(f"  error of the first step {error:.2g}")
    points = nodes()
    print(f"nodes of a cell, with aliasing {np.linalg.norm(aliasing(points)):.3g}:")
    for point in points:
        print("  {" + ", ".join(f"{x:.4f}" for x in point) + "},")


if __name__ == "__main__":
    main()
