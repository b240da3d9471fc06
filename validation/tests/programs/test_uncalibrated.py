"""Offsets, filler and other things in real data that are not events of the source."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import TOOL, module, run

stripmlem = module()
PS = 0.299792458  # mm


def simulate(shapes, count=2e5, **options):
    Path("shapes").write_text(shapes)
    return stripmlem.simulate(count, phantom="shapes", unit="mm", **options)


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


@pytest.mark.parametrize("disc", [(0, 0, 90), (0, 0, 40), (40, -30, 50), (-60, 50, 20)])
@pytest.mark.parametrize(
    "offsets", [(0, 0, 200 * PS), (20, 0, 0), (0, -20, 0), (15, -25, -400 * PS), (0, 0, 1000 * PS)]
)
def test_the_advised_offsets_put_a_disc_in_its_place(disc, offsets):
    events = simulate("ellipse {0} {1} {2} {2} 0 1".format(*disc)) + np.float32(offsets)
    _, text = warned(stripmlem.reconstruct, events, model="binned", iterations=1)
    dl = re.search(r"dl_offset=(-?\d+)", text)
    z = re.search(r"z_offsets=\((-?\d+), (-?\d+)\)", text)
    assert (bool(z), bool(dl)) == (any(offsets[:2]), bool(offsets[2])), text
    advised = {
        "dl_offset": float(dl[1]) if dl else 0,
        "z_offsets": tuple(map(float, z.groups())) if z else (0, 0),
    }
    result, text = warned(stripmlem.reconstruct, events, model="binned", **advised)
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
    run(TOOL, "reconstruct", "e.npy", *flags, "-o", "i.npy")
    options = {"model": model, "bitwise": True}
    mended = stripmlem.reconstruct(wrong, dl_scale=-2, dl_offset=7, z_offsets=(3, -5), **options)
    assert np.array_equal(mended.image, stripmlem.reconstruct(events, **options).image)
    assert np.array_equal(mended.image, np.load("i.npy"))


def test_the_advice_counts_given_offsets_in_and_bad_ones_are_refused():
    np.save("e.npy", simulate("ellipse 0 0 40 40 0 1") + np.float32([20, 0, 0]))
    errors = run(
        TOOL, "reconstruct", "e.npy", "--z-offsets", "10,0", "--iterations", 1, "-o", "i.npy"
    ).stderr
    assert re.search(r"give --z-offsets -(19|20|21),0\b", errors)
    for flags in (
        ["--z-offsets", "5"],
        ["--z-offsets", "1,2,3"],
        ["--z-offsets", "1,x"],
        ["--dl-offset", "1e30"],
    ):
        assert flags[0] in run(TOOL, "reconstruct", "e.npy", *flags, "-o", "i.npy", status=2).stderr
    for options in ({"z_offsets": 5}, {"z_offsets": (np.nan, 0)}, {"dl_offset": np.inf}):
        with pytest.raises(ValueError, match=next(iter(options))):
            stripmlem.reconstruct(np.zeros((1, 3)), **options)


@pytest.mark.parametrize(
    ("place", "zeros", "found"),
    [
        (100_000, 2000, "ends in a run of 2000"),
        (100_000, 20, "ends in a run of 20 "),
        (0, 300, "holds a run of 300"),
        (51_234, 700_000, "holds a run of 700000"),
        (500, 3, ""),
    ],
)
def test_a_run_of_filler_is_named(place, zeros, found):
    events = stripmlem.simulate(1e5)
    data = np.insert(events, [place] * zeros, 0, axis=0).tobytes()
    Path("e.bin").write_bytes(data)
    for name, options in (("e.bin", {}), ("-", {"input": data})):
        errors = run(
            TOOL,
            "reconstruct",
            name,
            "--model",
            "binned",
            "--iterations",
            1,
            "-o",
            "i.npy",
            **options,
        ).stderr
        assert found in errors and ("filler" in errors) == bool(found)


def test_sorted_digitised_events_are_no_filler():
    events = np.round(simulate("point 0 0 1") / [20, 20, 80]) * [20, 20, 80]
    np.save("e.npy", events[np.lexsort(events.T)])
    assert np.all(events == 0, axis=1).sum() > 1000
    assert warned(stripmlem.read_events, "e.npy")[1] == ""


@pytest.mark.parametrize("model", ["paper", "binned"])
def test_a_start_that_is_narrower_than_the_source_is_named(model):
    events = simulate("ellipse 0 0 90 90 0 1")
    y, z = 4.0 * np.mgrid[-32:33, -37:38]
    for mask, is_narrow in (
        (np.hypot(y, z) < 76, True),
        (z < 60, True),
        (np.hypot(y, z) < 100, False),
    ):
        _, text = warned(stripmlem.reconstruct, events, model=model, start=mask * 1.0)
        assert ("pixels of start that are not 0 are narrower" in text) == is_narrow


def test_a_file_that_is_given_twice_is_named():
    for name, seed in ("a.npy", 1), ("b.npy", 2), ("copy.npy", 1):
        np.save(name, stripmlem.simulate(100, seed=seed))
    assert "a.npy is given twice" in warned(stripmlem.read_events, "a.npy", "b.npy", "a.npy")[1]
    assert "same bytes as a.npy" in warned(stripmlem.read_events, "a.npy", "copy.npy")[1]
    assert warned(stripmlem.read_events, "a.npy", "b.npy")[1] == ""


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
