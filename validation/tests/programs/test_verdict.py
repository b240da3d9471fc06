"""A bad fit gives no image, and ordinary flaws of real data give the right one or a refusal."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import RECONSTRUCT, module, reconstruct, run, simulate

stripmlem = module()
Scanner = stripmlem.Scanner
Y, Z = Scanner().y, Scanner().z
WATER = 0.0096 * (np.hypot(Y - 30, Z - 25) < 75)
DISC = "ellipse 0 0 90 90 0 1"


def cut(events, limit):
    return events[(abs(events[:, :2]) <= limit).all(axis=1)]


def failed(events, share, value):
    """With that share of the rows replaced, and without them."""
    lost = np.random.default_rng(1).random(len(events)) < share
    return np.where(lost[:, None], np.float32(value), events), events[~lost]


@pytest.mark.parametrize("options", [{}, {"iterations": 1}, {"iterations": 50}, {"prior": "tv"}])
@pytest.mark.parametrize("flaw", ["no map", "mirrored map", "randoms"])
def test_a_bad_fit_is_refused_with_the_remedies_that_are_left(flaw, options):
    simulation = {"randoms": 0.1} if flaw == "randoms" else {"attenuation": WATER}
    events = simulate("ellipse 25 30 75 75 0 1", 3e5, **simulation)
    has_map = flaw == "mirrored map"
    options = options | {"attenuation": WATER[:, ::-1] if has_map else None}
    with pytest.raises(ValueError, match="fit the model badly.*Randoms need delayed") as error:
        reconstruct(events, **options)
    text = str(error.value)
    assert ("orientation" in text) == has_map and ("needs attenuation" in text) != has_map
    enough = float(re.search(r"max_misfit=([\d.]+)", text)[1])
    assert reconstruct(events, max_misfit=enough, **options).used > 0
    with pytest.raises(ValueError, match="fit the model badly"):
        reconstruct(events, max_misfit=enough - 0.02, **options)


def test_nothing_is_written_of_a_bad_fit():
    np.save("e.npy", simulate(DISC, 2e5, randoms=0.1))
    run(*RECONSTRUCT, "e.npy", "-o", "i.npy", "--save", 1, "--activity", "a.npy", status=2)
    assert sorted(os.listdir()) == ["e.npy", "shapes"]
    said = run(*RECONSTRUCT, "e.npy", "--activity", "a.npy", "--every", 1e5, status=2).stderr
    assert "image of 200000 events" in said and said.count("badly") == 1
    assert not Path("a.npy").exists() and Path("a.unchecked.npy").exists()


def test_a_list_mode_model_stops_at_a_very_bad_fit():
    events = stripmlem.simulate(3e4) * [1, 1, 5]
    with pytest.raises(ValueError, match="fit the model badly"):
        reconstruct(events, model="fiducial", iterations=1)
    assert reconstruct(events, model="fiducial", iterations=1, max_misfit=5).used > 0


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_errors_that_are_a_tenth_off_are_accepted(factor):
    events = stripmlem.simulate(2e6)
    assert reconstruct(events, scanner=Scanner(sigma_z=10 * factor, sigma_dl=40 * factor)).used > 0


@pytest.mark.parametrize("place", ["2 2", "149.9 2", "30 127"])
def test_a_point_between_pixels_is_accepted(place):
    assert reconstruct(simulate(f"point {place} 1", 2e5), iterations=3).used > 0


def test_a_stream_may_start_with_failed_fits():
    np.save("e.npy", np.vstack([np.zeros((1000, 3)), stripmlem.simulate(9000)]))
    done = run(*RECONSTRUCT, "e.npy", "-o", "i.npy", "--every", 1000, "--iterations", 2)
    assert done.stderr.count("failed fit") == 1 and "1000 left out" in done.stdout


def test_a_stream_is_judged_as_a_whole():
    events = stripmlem.simulate(9000)
    np.save("e.npy", events[np.argsort(events[:, 2] < 0, kind="stable")])  # At first, dl > 0.
    run(*RECONSTRUCT, "e.npy", "-o", "i.npy", "--every", 3000, "--iterations", 2)
    assert np.load("i.npy").sum() == pytest.approx(9000, rel=1e-3)


@pytest.mark.parametrize(
    ("shapes", "limit"), [("ellipse 0 0 120 110 0 1", 140), ("ellipse 0 0 200 60 0 1", 150)]
)
def test_stray_rows_do_not_hide_a_cut(shapes, limit):
    spoilt, clean = failed(cut(simulate(shapes, 1e6), limit), 2e-4, -999)
    found, right = (reconstruct(events, iterations=25) for events in (spoilt, clean))
    assert "hits cut" in found.model
    assert np.linalg.norm(found.activity - right.activity) < 2e-3 * np.linalg.norm(right.activity)


@pytest.mark.parametrize(
    ("scanner", "count", "limit"),
    [(Scanner(), 3000, 135), (Scanner(), 3000, 150), (Scanner(sigma_z=2, sigma_dl=20), 2e4, 135)]
    + [pytest.param(Scanner(sigma_z=1, sigma_dl=3), 2e5, 135, marks=pytest.mark.long)],
)
def test_a_cut_is_found_in_few_or_sharp_events(scanner, count, limit):
    events = simulate("ellipse 0 0 130 80 0 1", count, scanner=scanner)
    total = reconstruct(events, scanner=scanner, iterations=10).activity.sum()
    try:
        found = reconstruct(cut(events, limit), scanner=scanner, iterations=10).activity.sum()
    except ValueError as error:  # The sharpest scanner has too many bins.
        assert f"cut {limit} mm" in str(error) and scanner.sigma_z == 1
    else:
        assert found == pytest.approx(total, rel=0.03)


def test_the_fiducial_model_refuses_a_cut_just_inside_its_own():
    with pytest.raises(ValueError, match="cut 137 mm"):
        reconstruct(cut(simulate(DISC, 1e5), 137), model="fiducial")


def test_rare_failed_fits_make_no_hot_pixel():
    events = simulate(DISC, 1e7)
    for share in (8e-4, 2e-4):
        with pytest.raises(ValueError, match="exactly -1, -1 and -1 mm"):
            reconstruct(failed(events, share, -1)[0])
    spoilt, clean = failed(events, 2e-4, 0)
    with pytest.warns(UserWarning, match="z_u = z_d = dl = 0"):
        assert reconstruct(spoilt, iterations=1).left_out == len(spoilt) - len(clean)


def test_maps_as_people_have_them():
    body = 0.0096 * (np.hypot(Y / 100, Z / 140) < 1)
    chest = np.where(np.hypot(Y / 70, (abs(Z) - 65) / 48) < 1, 0.003, body)
    events = simulate("ellipse 0 0 120 90 0 1", 3e4, attenuation=chest)
    right = reconstruct(events, attenuation=chest, iterations=3).activity
    resampled = np.where(chest > 0, chest, -1e-13)
    assert reconstruct(events, attenuation=resampled, iterations=3).activity == pytest.approx(
        right, 1e-5, 1e-5
    )
    with pytest.raises(ValueError, match="1/cm"):
        reconstruct(events, attenuation=10 * chest)


def test_a_narrow_image_gives_no_wrong_activity():
    narrow, events = Scanner(n_y=41, n_z=31), simulate(DISC, 2e4)
    with pytest.raises(ValueError, match="covers only a part"):
        reconstruct(events, scanner=narrow, start=np.ones(narrow.shape))
    with pytest.warns(UserWarning, match="pile up on its rim"):
        result = reconstruct(events, scanner=narrow, model="paper", iterations=2)
    assert np.isnan(result.activity).all() and result.image.sum() == pytest.approx(result.used)
    inside = reconstruct(simulate("point 0 0 1", 2e4), scanner=narrow, model="paper", iterations=2)
    assert np.isfinite(inside.activity).all()

    np.save("e.npy", events)
    Path("n.cfg").write_text(
        "--radius=0.13\n--length=0.3\n--s-pixel=0.004\n--s-z=0.01\n--s-dl=0.04\n--n-pixels=31"
    )
    command = [*RECONSTRUCT[:3], "n.cfg", "e.npy", "--model", "paper"]
    assert "rim" in run(*command, "--activity", "a.npy", status=2).stderr
    assert "warning: the paper" not in run(*command, "-o", "i.npy").stderr


def test_delayed_events_may_come_in_several_files():
    np.save("e.npy", simulate(DISC, 1e5, randoms=0.1))
    delayed = stripmlem.simulate(1e4, randoms=1, seed=2)
    for name, events in ("all", delayed), ("a", delayed[:4000]), ("b", delayed[4000:]):
        np.save(name, events)
    command = [*RECONSTRUCT, "--iterations", 3, "--bitwise", "-o", "i.npy"]
    whole = run(*command, "--delayed", "all.npy", "e.npy").stdout
    parts = run(*command, "e.npy", "--delayed", "a.npy", "--delayed", "b.npy").stdout
    assert whole.split("digest")[1] == parts.split("digest")[1]
    for words in ("e.npy --delayed a.npy b.npy", "--delayed a.npy b.npy e.npy"):
        assert "repeat --delayed" in run(*command, *words.split(), status=2).stderr


def test_the_summary_and_the_help_name_nothing_that_is_not_so():
    np.save("e.npy", stripmlem.simulate(100))
    assert "back end" not in run(*RECONSTRUCT, "e.npy", "-o", "i.npy").stdout
    shown = run(*RECONSTRUCT[:2], "--help").stdout
    assert (
        "[130]" not in shown
        and "[300]" not in shown
        and "strips' centres" in " ".join(shown.split())
    )


def test_few_events_in_a_huge_histogram_get_the_fiducial_model():
    scanner = Scanner(sigma_z=2.5, sigma_dl=14)
    events = simulate(DISC, 7e5, scanner=scanner)
    pieces = stripmlem.Reconstructor(scanner=scanner, iterations=1, bitwise=True)
    pieces.add(events[:10_000])
    few = pieces.run()
    fiducial = reconstruct(
        events[:10_000], scanner=scanner, iterations=1, bitwise=True, model="fiducial"
    )
    assert few.model.startswith("fiducial") and np.array_equal(few.image, fiducial.image)
    pieces.add(events[10_000:])
    binned = reconstruct(events, scanner=scanner, iterations=1, bitwise=True, model="binned")
    assert np.array_equal(pieces.run().image, binned.image)
