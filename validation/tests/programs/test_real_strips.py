"""The strips' efficiency and scatter, against photon transport and against the formula."""

from pathlib import Path

import numpy as np
import pytest
from conftest import RECONSTRUCT, ROOT, TOOL, module, reconstruct, run, simulate

pytestmark = pytest.mark.filterwarnings("error")
stripmlem = module()
REAL = stripmlem.Scanner(strip_size=(5, 19))
Y, Z = REAL.y, REAL.z
WATER = 0.0096 * np.clip((100 - np.hypot(Y, Z)) / 4 + 0.5, 0, 1)


def transported(name):
    return np.load(ROOT / f"validation/tests/transport/{name}.npy") / 10


def far_over_near(activity):
    middle = abs(Z) < 30
    return (
        activity[middle & (abs(abs(Y) - 74) < 15)].mean() / activity[middle & (abs(Y) < 30)].mean()
    )


@pytest.mark.parametrize("iterations", [25, None])
def test_a_thin_disc_from_geant4_is_flat(iterations):
    events = transported("disc-thin")
    activity = reconstruct(events, scanner=REAL, source_thickness=1, iterations=iterations).activity
    assert far_over_near(activity) == pytest.approx(1, abs=0.06)
    assert activity.sum() == pytest.approx(271_759, rel=0.05)
    with pytest.raises(ValueError, match="Real strips need"):
        reconstruct(events, iterations=iterations)


def test_scatter_in_water_is_removed():
    options = {"scanner": REAL, "source_thickness": 100, "attenuation": WATER, "iterations": 25}
    activity = reconstruct(transported("water"), scatter=0.384, **options).activity
    assert activity.sum() == pytest.approx(442_842, rel=0.06)
    hot, cold = np.hypot(Y - 20, Z + 45), np.hypot(Y + 20, Z - 40)
    plain = activity[(np.hypot(Y, Z) < 85) & (hot > 35) & (cold > 40)].mean()
    assert activity[hot < 12].mean() > 3.7 * plain and activity[cold < 15].mean() < 0.13 * plain
    assert reconstruct(transported("water"), check=False, **options).activity.sum() > 1.5 * 442_842


@pytest.mark.parametrize(
    ("y", "thickness", "share"), [(0, 1, 1), (104, 1, 0.5 / 2.25 / 0.36), (104, 50, 1)]
)
def test_the_sensitivity_follows_the_formula(y, thickness, share):
    options = {"scanner": REAL, "source_thickness": thickness, "iterations": 1, "check": False}
    found = reconstruct(np.zeros((1, 3)), **options).sensitivity[(y == Y) & (Z == 0)]
    steepest = np.arctan(150 / (130 + y))
    secant = 1 / np.cos(np.linspace(0, steepest, 1000))
    slanted = (np.expm1(-0.00969 * 19 * secant) / np.expm1(-0.00969 * 19)) ** 2 / secant
    assert found == pytest.approx(share * slanted.mean() * 2 * steepest / np.pi, rel=1e-3)


def test_simulated_strips_reach_the_cfg_the_summary_and_the_image():
    Path("disc").write_text("ellipse 0 0 100 100 0 1")
    strips = ["--strip-size", "5,19", "--source-thickness", 1]
    run(
        TOOL,
        "simulate",
        "--events",
        5e5,
        "--phantom",
        "disc",
        *strips,
        "-o",
        "e.npy",
        "--activity",
        "t.npy",
    )
    assert stripmlem.read_scanner("e.npy") == REAL
    command = [TOOL, "reconstruct", "e.npy", "--activity"]
    assert "give --source-thickness" in run(*command, "a.npy", status=2).stderr
    assert "fit the model badly" in run(*command, "a.npy", "--strip-size", "0,0", status=2).stderr
    said = "strips of 5 x 19 mm with a source 1 mm thick"
    assert f"corrections     {said}\n" in run(*command, "a.npy", *strips[2:]).stdout
    assert np.load("a.npy").sum() == pytest.approx(np.load("t.npy").sum(), rel=0.005)
    assert far_over_near(np.load("a.npy")) == pytest.approx(1, abs=0.06)
    run(*command, "a.nrrd", *strips[2:], "--iterations", 3)
    header = Path("a.nrrd").read_bytes().split(b"\n\n")[0].decode()
    assert f"corrections:={said}\n" in header and "stop:=the given number of iterations" in header
    same = simulate("ellipse 0 0 100 100 0 1", 5e5, scanner=REAL, source_thickness=1)
    assert np.array_equal(same, np.load("e.npy"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--source-thickness 1", "give --strip-size"),
        ("--strip-size 5,0 --source-thickness 1", "--strip-size is 0"),
        (
            "--strip-size 5,19 --source-thickness 1 --model fiducial",
            "--strip-size needs --model binned",
        ),
        ("--scatter 0.1 --model paper", "--scatter needs --model binned"),
        ("--scatter 38", "share from 0"),
        ("--max-misfit 0", "positive"),
    ],
)
def test_a_correction_that_cannot_be_made_is_refused(flags, cause):
    np.save("e.npy", stripmlem.simulate(100))
    assert cause in run(*RECONSTRUCT, "e.npy", "-o", "i.npy", *flags.split(), status=2).stderr
