"""The default activity against the truth, for data as analyses and real bodies give them."""

from pathlib import Path

import numpy as np
import pytest
from conftest import TOOL, module, reconstruct, run, simulate

pytestmark = pytest.mark.filterwarnings("error")
stripmlem = module()
Y, Z = 4.0 * np.mgrid[32:-33:-1, -37:38]
CENTRE = np.hypot(Y, Z) <= 12
DISC = "ellipse 0 0 100 100 0 1"


def disc_of(radius, y=0, z=0):
    """The share of each pixel that it covers."""
    parts = np.arange(-1.75, 2, 0.5)
    inside = [np.hypot(Y + a - y, Z + b - z) < radius for a in parts for b in parts]
    return np.mean(inside, axis=0)


def test_a_uniform_disc_is_flat_with_no_flag_but_the_output():
    Path("disc").write_text(DISC)
    run(
        TOOL, "simulate", "--events", 4e6, "--phantom", "disc", "-o", "e.npy", "--activity", "t.npy"
    )
    done = run(TOOL, "reconstruct", "e.npy", "--activity", "a.npy", "-o", "i.npy")
    activity, truth = np.load("a.npy"), np.load("t.npy")
    assert activity[CENTRE].sum() == pytest.approx(truth[CENTRE].sum(), rel=0.03)
    assert activity.sum() == pytest.approx(truth.sum(), rel=0.003) and "warning" not in done.stderr
    assert "a.npy: emissions" in done.stdout and "i.npy: detected events" in done.stdout


@pytest.mark.parametrize(
    ("step", "options"),
    [(0, {}), (5, {"iterations": 25}), (0, {"iterations": 25, "gamma": 8e-4})]
    + [(0, {"iterations": 5, "model": "fiducial"})],
)
def test_cut_and_clamped_hits_give_the_untouched_total(step, options):
    events = simulate("rectangle 0 0 150 60 1", 4e5, gamma=options.get("gamma", 0))
    events = np.round(events / step) * step if step else events
    clamped = np.c_[events[:, :2].clip(-150, 150), events[:, 2]]
    whole, cut, clamped = (
        reconstruct(some, **options).activity
        for some in (events, events[(clamped == events).all(axis=1)], clamped)
    )
    assert cut.sum() == pytest.approx(whole.sum(), rel=0.02)
    assert np.linalg.norm(clamped - cut) < 1e-4 * np.linalg.norm(cut)


def test_a_cut_is_found_wherever_it_is():
    events = simulate("ellipse 0 0 70 70 0 1", 4e5)
    cut = events[(np.abs(events[:, :2]) < 120).all(axis=1)]
    total = reconstruct(events, iterations=25).activity.sum()
    assert reconstruct(cut, iterations=25).activity.sum() == pytest.approx(total, rel=0.02)
    with pytest.raises(ValueError, match="cut 120 mm from the middle"):
        reconstruct(cut, model="fiducial")


@pytest.mark.parametrize("options", [{}, {"model": "fiducial", "iterations": 3}])
def test_a_narrow_image_is_the_middle_of_the_whole(options):
    events = simulate(DISC, 2e4)
    whole = reconstruct(events, bitwise=True, **options)
    narrow = reconstruct(events, scanner=stripmlem.Scanner(n_y=21, n_z=31), bitwise=True, **options)
    assert np.array_equal(narrow.activity, whole.activity[22:43, 22:53])


def test_simulated_absorption_follows_the_chords_of_a_disc():
    exact = {"scanner": stripmlem.Scanner(sigma_z=0.001)}
    plain = simulate("point 30 -20 1", 4e5, **exact)
    absorbed = simulate("point 30 -20 1", 4e5, attenuation=0.03 * disc_of(40, 60, 50), **exact)
    slopes, absorbed_slopes = ((e[:, 0] - e[:, 1]) / 260 for e in (plain, absorbed))
    miss = np.abs(30 + 80 * slopes - 50) / np.hypot(1, slopes)
    survival = np.exp(-0.03 * 2 * np.sqrt(np.maximum(40**2 - miss**2, 0)))
    expected, edges = np.histogram(slopes, 8, weights=survival * 4e5 / survival.sum())
    assert np.histogram(absorbed_slopes, edges)[0] == pytest.approx(expected, rel=0.05)


def test_a_water_disc_with_randoms():
    Path("disc").write_text(DISC)
    np.save("mu.npy", 0.0096 * disc_of(100))
    both = ["--attenuation", "mu.npy", "--delayed", "d.bin"]
    simulation = ["--events", 4e6, "--phantom", "disc", "--randoms", 0.15, "--activity", "t.npy"]
    run(TOOL, "simulate", *simulation, *both, "-o", "e.npy")
    truth = np.load("t.npy")

    def activity(*flags):
        done = run(TOOL, "reconstruct", "e.npy", *flags, "--activity", "a.npy")
        return np.load("a.npy"), done.stderr

    found, said = activity(*both)
    assert found.sum() == pytest.approx(truth.sum(), rel=0.02) and "warning" not in said
    assert found[CENTRE].sum() == pytest.approx(truth[CENTRE].sum(), rel=0.03)
    anyway = ["--iterations", 25, "--max-misfit", 1]
    assert activity(*anyway, *both[2:])[0].sum() < 0.25 * truth.sum()
    found, said = activity(*anyway, *both[:2])
    assert found.sum() > 1.05 * truth.sum() and "sizes" not in said and "--length" not in said


@pytest.mark.long
def test_randoms_in_a_wide_window_with_cut_hits():
    events, random = simulate(DISC, 4e5), np.random.default_rng(1)
    randoms, delayed = random.uniform(-1, 1, (2, 200_000, 3)) * [150, 150, 1500]
    cut = np.vstack([events[(np.abs(events[:, :2]) < 150).all(axis=1)], randoms])
    total = reconstruct(events, iterations=25).activity.sum()
    assert reconstruct(cut, delayed=delayed).activity.sum() == pytest.approx(total, rel=0.02)
    with pytest.warns(UserWarning, match="delayed") as said:
        reconstruct(cut, iterations=1, max_misfit=9)
    assert not any("length" in str(warning.message) for warning in said)
    with pytest.raises(ValueError, match="subtract the window's delay"):
        reconstruct(cut, delayed=delayed + [0, 0, 30_000])
    with pytest.raises(ValueError, match='delayed needs model="binned"'):
        reconstruct(cut, delayed=delayed, model="fiducial")
