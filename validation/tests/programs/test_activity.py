"""Activity against the truth: the phantom's density times the number of emissions."""

import re
from pathlib import Path

import numpy as np
import pytest
from conftest import GOLDEN, RECONSTRUCT, TOOL, run

EVENTS = GOLDEN / "events.txt"


def centres(shape, pixel):
    rows, cols = (np.arange(n) - (n - 1) / 2 for n in shape)
    return np.meshgrid(-rows * pixel, cols * pixel, indexing="ij")


def emissions_per_mm2(events, inside, radius, length):
    """A uniform phantom's, from the specification's chance of detection on a fine grid."""
    y, z = centres((4 * radius, 2 * length), 0.5)
    half = length / 2
    high = np.minimum((half - z) / (radius - y), (half + z) / (radius + y))
    low = np.maximum(-(half + z) / (radius - y), (z - half) / (radius + y))
    return events / ((np.arctan(high) - np.arctan(low))[inside(y, z)].sum() / np.pi / 4)


@pytest.mark.parametrize(
    ("radius", "length", "pixel", "sigma_z", "sigma_dl", "disc"),
    [(130, 300, 4, 10, 40, 100), (200, 500, 6, 15, 60, 150), (150, 240, 5, 8, 30, 90)],
)
@pytest.mark.long
def test_the_fiducial_activity_of_a_disc_is_right(radius, length, pixel, sigma_z, sigma_dl, disc):
    Path("disc").write_text(f"ellipse 0 0 {disc} {disc} 0 1\n")
    flags = f"--radius {radius} --length {length} --pixel {pixel}"
    flags += f" --sigma-z {sigma_z} --sigma-dl {sigma_dl}"
    run(TOOL, "simulate", "--events", 4e6, "--phantom", "disc", *flags.split(), "-o", "e.npy")
    truth = pixel**2 * emissions_per_mm2(4e6, lambda y, z: np.hypot(y, z) < disc, radius, length)
    fiducial = [TOOL, "reconstruct", "e.npy", "--model", "fiducial", "--activity", "a.npy"]
    for more in (["--iterations", 25], ["--iterations", 75, "--start", "i.npy"]):
        run(*fiducial, *more, "-o", "j.npy")
        Path("j.npy").rename("i.npy")
        activity = np.load("a.npy") / truth
        distance = np.hypot(*centres(activity.shape, pixel)) / disc
        assert activity[distance <= 0.12].mean() == pytest.approx(1, abs=0.04)
        assert activity[distance <= 0.5].mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("model", ["paper", "fiducial", "binned"])
@pytest.mark.long
def test_no_column_outshines_a_rectangle_that_reaches_the_ends(model):
    Path("slab").write_text("rectangle 0 0 150 100 1\n")
    run(TOOL, "simulate", "--events", 3e5, "--phantom", "slab", "-o", "e.npy")
    density = emissions_per_mm2(3e5, lambda y, z: np.abs(y) < 100, 130, 300)
    for pixel in (3, 3.03, 3.7, 4, 4.4, 4.93, 4.94, 5):
        done = run(
            TOOL,
            "reconstruct",
            "e.npy",
            "--iterations",
            25,
            "--pixel",
            pixel,
            "--model",
            model,
            "--activity",
            "a.npy",
        )
        activity = np.load("a.npy") / (density * pixel**2)
        y, _ = centres(activity.shape, pixel)
        assert activity[np.abs(y[:, 0]) < 100].mean(axis=0).max() <= 1.5, pixel
        hidden = int(re.search(r"(\d+) pixels left at 0", done.stdout)[1])
        assert hidden <= min((activity == 0).sum(), 0.1 * activity.size)
        if pixel == 3.03:
            assert hidden > 0 and not activity[:, 0].any()


def test_the_fiducial_model_with_the_other_flags():
    fiducial = [*RECONSTRUCT, EVENTS, "--model", "fiducial", "--bitwise"]
    done = run(
        *fiducial, "-o", "i.npy", "--save", 10, "--sensitivity", "s.npy", "--activity", "a.npy"
    )
    outside = (np.abs(np.loadtxt(EVENTS)[:, :2]).max(axis=1) > 140).sum()
    assert f"{outside} events left out" in done.stdout and "of which 0 unused" in done.stdout
    assert "warning" not in done.stderr
    assert np.load("s.npy")[32, 37] == pytest.approx(0.505, abs=0.001)
    assert np.load("i.npy").sum() == pytest.approx(2000 - outside)
    assert np.allclose((np.load("a.npy") * np.load("s.npy"))[:, 5:-5], np.load("i.npy")[:, 5:-5])
    run(*fiducial, "--backend", "omp", "--start", "i-10.npy", "--iterations", 15, "-o", "j.npy")
    assert np.array_equal(np.load("j.npy"), np.load("i.npy"))
    assert "are left out" in run(*fiducial, "--length", 140, "--no-check", "-o", "k.npy").stderr
