"""The binned model's images, against an independent model and against the truth."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import module, reconstruct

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
        return reconstruct(events, **({} if "prior" in options else {"iterations": 25}) | options)


@pytest.mark.parametrize("gamma", [0, 8e-4])
@pytest.mark.long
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
    other = reconstruct(events, scanner=scanner, model="paper").image.ravel()
    assert distance(other, detected) > 0.05  # The paper's model would not pass.


@pytest.mark.parametrize(("count", "most"), [(1e5, 0.23), (1e6, 0.165), (1e7, 0.125)])
@pytest.mark.long
def test_the_prior_comes_close_to_the_truth(count, most):
    result = binned(stripmlem.simulate(count), prior="tv")
    assert distance(result.activity, true_activity(Scanner(), count)) < most


@pytest.mark.parametrize(
    ("scanner", "scale", "most"),
    [
        (Scanner(), 1, 0.231),
        (J_PET, 3.5, 0.2),
        (Scanner(pixel=2), 1, 0.26),
        (Scanner(sigma_z=3), 1, 0.2),
        (Scanner(radius=125, length=480, pixel=5, n_y=48, n_z=60), 1, 0.22),
    ],
    ids=str,
)
@pytest.mark.long
def test_the_activity_is_right(scanner, scale, most):
    result = binned(stripmlem.simulate(4e6, scanner=scanner, scale=scale), scanner=scanner)
    truth = true_activity(scanner, 4e6, scale)
    assert result.activity.sum() == pytest.approx(truth.sum(), rel=1e-3)
    assert distance(result.activity, truth) < most
    assert result.misfit < 0.05 and result.unused < 50


@pytest.mark.long
def test_simulated_errors_have_the_stated_inverse_covariance():
    Path("point").write_text("point 0 0 1\n")
    plain = stripmlem.simulate(4e5, phantom="point", unit="mm", scanner=Scanner(length=1))
    assert abs(np.corrcoef(plain.T)[0, 2]) < 0.01
    errors = stripmlem.simulate(
        4e5, phantom="point", unit="mm", scanner=Scanner(length=1), gamma=8e-4
    )
    expected = [[1e-2, 0, 8e-4], [0, 1e-2, -8e-4], [8e-4, -8e-4, 1 / 1600]]
    assert np.allclose(np.linalg.inv(np.cov(errors.T)), expected, rtol=0.02, atol=5e-5)


@pytest.mark.long
def test_the_misfit_tells_a_wrong_gamma():
    events = stripmlem.simulate(3e6, gamma=8e-4)
    right, none, wrong = (
        binned(events, gamma=g, iterations=60, max_misfit=1).misfit for g in (8e-4, 0, -8e-4)
    )
    assert right < 0.02 < none < wrong


def centre(image):
    return np.array([(axis * image).sum() / image.sum() for axis in centres(Scanner())])


@pytest.mark.long
def test_digitised_events_neither_shift_nor_stripe_the_image():
    events = stripmlem.simulate(1e7)
    smooth = binned(events).image
    drawn = np.random.default_rng(27).uniform(0, 1, (4, 3)) * [10, 10, 40]
    paper = None
    # Steps near a multiple of the bins' widths beat against them.
    beating = [(0.01, 0.01, dl) for dl in (14, 16, 21, 24, 35)]
    beating += [(z, z, 0.01) for z in (4.5, 5, 6.5, 7, 9.5)]
    for steps in [(1, 1, 20), (8, 8, 10), (10, 10, 40), *beating, *drawn]:
        rounded = np.round(events / np.float32(steps)) * np.float32(steps)
        result = binned(rounded)
        assert abs(centre(result.image) - centre(smooth)).max() < 0.15, steps
        assert result.misfit < 0.1
        if (change := distance(result.image, smooth)) > 0.01:
            paper = reconstruct(events, model="paper").image if paper is None else paper
            assert change < 2 * distance(reconstruct(rounded, model="paper").image, paper), steps


def variation(activity):
    steps = [np.diff(activity, axis=axis, append=activity.take([-1], axis)) for axis in (0, 1)]
    return np.hypot(*steps).sum()


@pytest.mark.parametrize("count", [10, 1e3, 1e6])
@pytest.mark.long
def test_a_stronger_prior_is_smoother_and_every_one_converges(count):
    events = stripmlem.simulate(count)
    before = np.inf
    for beta in (1e-4, 1e-2, 0.3, 1, 2.5, 10, 100):
        result = binned(events, prior="tv", beta=beta)
        now = variation(result.activity) / count
        assert now <= before + 1e-12, beta
        assert result.image.sum() / count + beta * now == pytest.approx(1, abs=0.01), beta
        before = now
    assert result.activity == pytest.approx(count / result.sensitivity.sum(), rel=1e-5)


def test_a_run_that_ends_far_from_the_maximum_says_so():
    with pytest.raises(Warning, match="far from the prior's maximum"):
        binned(stripmlem.simulate(1e4), prior="tv", beta=1, iterations=3)


def test_only_the_papers_kernel_has_an_expansion():
    scanner = Scanner(sigma_z=70)
    events = stripmlem.simulate(1e5, scanner=scanner)
    assert binned(events, scanner=scanner).misfit < 0.05
    for model in ("paper", "fiducial"):
        with pytest.raises(ValueError, match="expansion"):
            stripmlem.reconstruct(events, scanner=scanner, model=model)
