"""The binned model's images, against an independent model and against the truth."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import module

stripmlem = module()
Scanner = stripmlem.Scanner
PAPER = [
    (0, 0, 30, 60, 0, 0.3),
    (50, -62, 10, 33, -40, 0.3),
    (-50, -63, 20, 33, 45, 0.5),
    (60, 65, 13, 14, 0, 0.5),
    (35, 55, 12, 12, 0, 0.7),
    (0, 0, 120, 110, 0, 0.1),
]
J_PET = Scanner(radius=500, length=1000, pixel=10, sigma_z=15, sigma_dl=60)


def centres(scanner, parts=1):
    rows, cols = (parts * side for side in scanner.shape)
    y, z = (rows - 1) / 2 - np.arange(rows), np.arange(cols) - (cols - 1) / 2
    return [scanner.pixel / parts * axis for axis in np.meshgrid(y, z, indexing="ij")]


def accepted(scanner, y, z):
    r, half = scanner.radius, scanner.length / 2
    low = np.arctan(np.maximum(-(half + z) / (r - y), (z - half) / (r + y)))
    return low, np.maximum(np.arctan(np.minimum((half - z) / (r - y), (half + z) / (r + y))), low)


def true_activity(scanner, events, scale=1):
    y, z = centres(scanner, 8)
    density = np.zeros_like(y)
    for z0, y0, a, b, degrees, value in reversed(PAPER):
        turned = (z / scale - z0 + 1j * (y / scale - y0)) * np.exp(-1j * np.radians(degrees))
        density[(turned.real / a) ** 2 + (turned.imag / b) ** 2 <= 1] = value
    low, high = accepted(scanner, y, z)
    density *= events / (density * (high - low) / np.pi).sum()
    return density.reshape(scanner.shape[0], 8, scanner.shape[1], 8).sum(axis=(1, 3))


def distance(image, reference):
    return np.linalg.norm(image - reference) / np.linalg.norm(reference)


def binned(events, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return stripmlem.reconstruct(events, model="binned", **options)


@pytest.mark.parametrize("gamma", [0, 8e-4])
def test_it_agrees_with_list_mode_mlem_of_the_exact_density(gamma):
    scanner = Scanner(radius=70, length=160, pixel=8)
    events = stripmlem.simulate(20_000, scanner=scanner, scale=0.5, gamma=gamma)
    z2, l2 = scanner.sigma_z**-2, scanner.sigma_dl**-2
    white = np.linalg.cholesky([[z2, 0, gamma], [0, z2, -gamma], [gamma, -gamma, l2]])
    measured = (events @ white).astype("f4")
    y, z = (axis.ravel() for axis in centres(scanner))
    low, high = accepted(scanner, y, z)
    seen = (high - low) / np.pi
    p = np.zeros((len(y), len(events)), "f4")
    for i in np.flatnonzero(seen):
        angles = low[i] + (high[i] - low[i]) * (np.arange(48) + 0.5) / 48
        t = np.tan(angles)
        exact = (
            np.c_[z[i] + (70 - y[i]) * t, z[i] - (70 + y[i]) * t, -2 * y[i] / np.cos(angles)]
            @ white
        )
        exact = exact.astype("f4")
        q = (measured**2).sum(axis=1)[:, None] - 2 * measured @ exact.T + (exact**2).sum(axis=1)
        p[i] = np.exp(-np.minimum(q, 100) / 2).mean(axis=1)
    detected = seen.astype("f4")
    for _ in range(25):
        detected = detected * (p @ (1 / (detected @ p)))

    image = binned(events, scanner=scanner, gamma=gamma).image.ravel()
    assert distance(image, detected) < 0.03
    other = stripmlem.reconstruct(events, scanner=scanner).image.ravel()
    assert distance(other, detected) > 0.05  # The paper's model would not pass.


@pytest.mark.parametrize(("count", "most"), [(1e5, 0.23), (1e6, 0.165), (1e7, 0.125)])
def test_the_prior_comes_close_to_the_truth(count, most):
    result = binned(stripmlem.simulate(count), prior="tv")
    assert distance(result.activity, true_activity(Scanner(), count)) < most


@pytest.mark.parametrize(
    ("scanner", "scale", "most"),
    [
        (Scanner(), 1, 0.24),
        (J_PET, 3.5, 0.2),
        (Scanner(pixel=2), 1, 0.26),
        (Scanner(sigma_z=3), 1, 0.2),
        (Scanner(radius=125, length=480, pixel=5, n_y=48, n_z=60), 1, 0.22),
    ],
    ids=str,
)
def test_the_activity_is_right(scanner, scale, most):
    result = binned(stripmlem.simulate(4e6, scanner=scanner, scale=scale), scanner=scanner)
    truth = true_activity(scanner, 4e6, scale)
    assert result.activity.sum() == pytest.approx(truth.sum(), rel=1e-3)
    assert distance(result.activity, truth) < most
    assert result.misfit < 0.05 and result.unused < 50


def test_simulated_errors_have_the_stated_inverse_covariance():
    Path("point").write_text("point 0 0 1\n")
    plain = stripmlem.simulate(4e5, phantom="point", unit="mm", scanner=Scanner(length=1))
    assert abs(np.corrcoef(plain.T)[0, 2]) < 0.01
    errors = stripmlem.simulate(
        4e5, phantom="point", unit="mm", scanner=Scanner(length=1), gamma=8e-4
    )
    expected = [[1e-2, 0, 8e-4], [0, 1e-2, -8e-4], [8e-4, -8e-4, 1 / 1600]]
    assert np.allclose(np.linalg.inv(np.cov(errors.T)), expected, rtol=0.02, atol=5e-5)


def test_the_misfit_tells_a_wrong_gamma():
    events = stripmlem.simulate(3e6, gamma=8e-4)
    right, none, wrong = (binned(events, gamma=g, iterations=60).misfit for g in (8e-4, 0, -8e-4))
    assert right < 0.02 < none < wrong


def advice(events, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stripmlem.reconstruct(events, iterations=1, **options)
    return [str(w.message) for w in caught if "far better" in str(w.message)]


@pytest.mark.parametrize(
    ("scanner", "model"), [(Scanner(), "paper"), (Scanner(), "fiducial"), (J_PET, "binned")]
)
@pytest.mark.parametrize(
    ("factors", "remedy"),
    [
        ([1, 1, -1], "dl_scale=-1"),
        ([1, 1, 0.5], "dl_scale=2"),
        ([1, 1, 2], "dl_scale=0.5"),
        ([1, 1, -1 / 0.29979], "dl_scale=-0.299792"),
        ([1, -1, 1], "sign of z_d, or of z_u"),
        ([-1, 1, 1], "sign of z_d, or of z_u"),
    ],
)
def test_another_convention_is_named(scanner, model, factors, remedy):
    events = stripmlem.simulate(2e4, scanner=scanner) * factors
    (message,) = advice(events, scanner=scanner, model=model)
    assert message.endswith(remedy)


@pytest.mark.parametrize("scanner", [Scanner(), J_PET, Scanner(sigma_z=3, sigma_dl=12)], ids=str)
@pytest.mark.parametrize(
    "shape", [None, "point 0 0 1", "point 110 -100 1", "rectangle 0 0 150 130 1"]
)
def test_right_events_get_no_advice(scanner, shape):
    Path("shape").write_text(shape or "")
    events = stripmlem.simulate(1e5, scanner=scanner, phantom=shape and "shape", unit="mm")
    cases = [events, events[:500], events[np.argsort(events[:, 2])]]
    for spread in (2, 8):
        box = [scanner.length / 2, scanner.length / 2, spread * scanner.radius]
        cases.append(events.copy())
        cases[-1][::20] = np.random.default_rng(1).uniform(-1, 1, (5000, 3)) * box
    assert [advice(case, scanner=scanner, model="binned") for case in cases] == [[]] * 5
