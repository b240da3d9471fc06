"""Offsets, failed fits and other things in real data that are not events of the source."""

import gzip
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import ALL, RECONSTRUCT, module, reconstruct, run, simulate

stripmlem = module()
PS = 0.299792458  # mm


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " ".join(str(w.message) for w in caught)


def centre(result):
    """(z, y) of the activity, on the paper's scanner."""
    y, z = 4.0 * (32 - np.arange(65)), 4.0 * (np.arange(75) - 37)
    return (
        np.array([result.activity.sum(0) @ z, result.activity.sum(1) @ y]) / result.activity.sum()
    )


@pytest.mark.parametrize(
    "disc", [(40, -30, 50), (0, 0, 90), (0, 0, 40), (-60, 50, 20)][: 4 if ALL else 1]
)
@pytest.mark.parametrize(
    "offsets", [(0, 0, 200 * PS), (20, 0, 0), (0, -20, 0), (15, -25, -400 * PS), (0, 0, 1000 * PS)]
)
@pytest.mark.long
def test_the_advised_offsets_put_a_disc_in_its_place(disc, offsets):
    events = simulate("ellipse {0} {1} {2} {2} 0 1".format(*disc), 2e5) + np.float32(offsets)
    with pytest.raises(ValueError) as error:
        reconstruct(events)
    text = str(error.value)
    dl = re.search(r"dl_offset=(-?\d+)", text)
    z = re.search(r"z_offsets=\((-?\d+), (-?\d+)\)", text)
    assert (bool(z), bool(dl)) == (any(offsets[:2]), bool(offsets[2])), text
    advised = {
        "dl_offset": float(dl[1]) if dl else 0,
        "z_offsets": tuple(map(float, z.groups())) if z else (0, 0),
    }
    result, text = warned(reconstruct, events, iterations=25, **advised)
    assert text == "" and np.linalg.norm(centre(result) - disc[:2]) < 3


@pytest.mark.parametrize("model", ["paper", "binned"])
def test_offsets_are_added_after_the_scale_in_every_interface(model):
    events = np.round(stripmlem.simulate(3000))
    wrong = (events - [3, -5, 7]) / [1, 1, -2]
    np.save("e.npy", wrong)
    flags = [
        "--dl-scale",
        -2,
        "--dl-offset",
        7,
        "--z-offsets",
        "3,-5",
        "--model",
        model,
        "--bitwise",
    ]
    run(*RECONSTRUCT, "e.npy", *flags, "-o", "i.npy")
    options = {"model": model, "bitwise": True}
    corrected = reconstruct(wrong, dl_scale=-2, dl_offset=7, z_offsets=(3, -5), **options)
    assert np.array_equal(corrected.image, reconstruct(events, **options).image)
    assert np.array_equal(corrected.image, np.load("i.npy"))


def test_the_advice_counts_given_offsets_in_and_bad_ones_are_refused():
    np.save("e.npy", simulate("ellipse 0 0 40 40 0 1", 2e5) + np.float32([20, 0, 0]))
    errors = run(*RECONSTRUCT, "e.npy", "--z-offsets", "10,0", "-o", "i.npy", status=2).stderr
    assert re.search(r"give --z-offsets -(19|20|21),0\b", errors)
    for flags in (
        ["--z-offsets", "5"],
        ["--z-offsets", "1,2,3"],
        ["--z-offsets", "1,x"],
        ["--dl-offset", "1e30"],
    ):
        assert flags[0] in run(*RECONSTRUCT, "e.npy", *flags, "-o", "i.npy", status=2).stderr
    for options in ({"z_offsets": 5}, {"z_offsets": (np.nan, 0)}, {"dl_offset": np.inf}):
        with pytest.raises(ValueError, match=next(iter(options))):
            reconstruct(np.zeros((1, 3)), **options)


@pytest.mark.parametrize("model", ["binned", "fiducial"])
@pytest.mark.parametrize(
    ("share", "columns", "named"),
    [
        (0.01, [0, 1, 2], "z_u = z_d = dl = 0"),
        (0.03, [0, 1], "z_u = z_d = 0"),
        (0.1, [2], "dl = 0"),
        (0.002, [1], "z_d = 0"),
    ],
)
def test_failed_fits_are_left_out_and_counted(model, share, columns, named):
    events = simulate("ellipse 0 0 90 90 0 1", 4e4)
    failed = np.random.default_rng(1).random(len(events)) < share
    spoilt = events.copy()
    spoilt[np.ix_(failed, columns)] = 0
    options = {
        "model": model,
        "iterations": 3,
        "bitwise": True,
        "dl_offset": 0.5 * len(columns) % 1,
    }
    right = reconstruct(events[~failed], **options)
    for order in (
        slice(None),
        np.argsort(failed, kind="stable"),
    ):  # The second is a run at the end.
        result, text = warned(reconstruct, spoilt[order], **options)
        assert f"have {named} exactly" in text
        assert result.left_out == right.left_out + failed.sum()
        assert np.array_equal(result.image, right.image)
    assert reconstruct(spoilt, check=False, **options).used > right.used


@pytest.mark.long
def test_failed_fits_among_millions_of_digitised_events():
    events = np.round(stripmlem.simulate(8e6) / np.float32([10, 10, 40])) * np.float32([10, 10, 40])
    assert reconstruct(events, iterations=1).left_out == 0
    events[::100] = 0
    result, text = warned(reconstruct, events, iterations=1)
    assert "z_u = z_d = dl = 0 exactly" in text and result.left_out == (~events.any(axis=1)).sum()


@pytest.mark.parametrize(
    ("column", "value", "every", "cause"),
    [(0, -1, 50, "z_u is exactly -1 mm"), (2, 999, 50, "dl is exactly 999"), (2, 0, 1, "dl = 0")],
)
def test_any_other_spike_is_refused_by_name(column, value, every, cause):
    events = stripmlem.simulate(2e4)
    events[::every, column] = value
    with pytest.raises(ValueError, match=cause):
        reconstruct(events)


@pytest.mark.parametrize("step", [0.001, 0.1, 1, 2, 3])
def test_digitised_events_are_no_failed_fits_even_if_sorted(step):
    steps = step * np.array([10, 10, 40])
    events = np.round(simulate("point 0 0 1", 2e5) / steps) * steps
    result, text = warned(reconstruct, events[np.lexsort(events.T)], iterations=1, max_misfit=9)
    assert result.left_out == 0 and "failed" not in text


def test_a_file_that_is_given_twice_is_refused():
    events = stripmlem.simulate(1e5)
    for name in ("a.npy", "copy.npy"):
        np.save(name, events)
    events[3000, 0] += 1  # Far from the bytes by which files are first told apart.
    np.save("b.npy", events)
    Path("a.npy.gz").write_bytes(gzip.compress(Path("a.npy").read_bytes(), 1))
    for twin, cause in ("a.npy", "given twice"), ("a.npy.gz", "twice"), ("copy.npy", "same bytes"):
        with pytest.raises(ValueError, match=cause):
            stripmlem.read_events("a.npy", "b.npy", twin)
    done = run(*RECONSTRUCT, "a.npy", "a.npy", "--no-check", "--iterations", 1, "-o", "i.npy")
    assert "events          200000," in done.stdout


@pytest.mark.parametrize(
    ("shapes", "additive", "found"),
    [
        (
            "ellipse 0 0 90 90 0 1\nrectangle 10 0 20 20 5",
            False,
            "shape 2 of shapes emits nothing: earlier shapes hide it",
        ),
        ("ellipse 0 0 90 90 0 1\nrectangle 10 0 20 20 5", True, ""),
        ("ellipse 0 0 90 90 0 1\nellipse 0 0 91 91 0 1\npoint 0 0 9", False, ""),
        ("ellipse 0 0 9 9 0 0\nellipse 0 0 90 90 0 1", False, ""),
        (
            "ellipse 0 0 9 9 0 0\nellipse 0 0 90 90 0 1",
            True,
            "shape 1 of shapes emits nothing: its density is 0",
        ),
        ("point 0 0 1\npoint 0 140 1", False, "shape 2 of shapes emits nothing: it lies outside"),
    ],
)
def test_a_shape_that_emits_nothing_is_named(shapes, additive, found):
    _, text = warned(simulate, shapes, 10, additive=additive)
    assert text.startswith(found) and bool(text) == bool(found)


def test_an_array_is_no_phantom():
    with pytest.raises(TypeError, match="phantom is a ndarray; it must be the name of a file"):
        stripmlem.simulate(10, phantom=np.ones((65, 75)))
