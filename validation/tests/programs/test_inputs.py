"""Binary files and .cfg files are read as they were meant, or refused with the cause."""

from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, GOLDEN, PAPER, TOOL, run

EVENTS = np.loadtxt(GOLDEN / "events.txt")[:1500]
RANDOM = np.random.default_rng(1)


def image_of(*arguments):
    run(*PAPER, *arguments, "--no-check", "--bitwise", "--iterations", 1, "-o", "out.npy")
    return np.load("out.npy")


def expected(events):
    np.save("clean.npy", events.astype("<f4"))
    return image_of("clean.npy")


def refusal(*arguments):
    return run(*PAPER, *arguments, "-o", "out.npy", status=2).stderr


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(
    ("dtype", "extra", "layout"),
    [
        ("<f4", np.ones((1500, 1)), "float32,little,4"),
        ("<f4", RANDOM.random((1500, 1)), "float32,little,4"),
        ("<f4", RANDOM.normal(511, 30, (1500, 2)), "float32,little,5"),
        ("<f4", RANDOM.normal(511, 30, (1500, 3)), "float32,little,6"),
        ("<f8", np.ones((1500, 0)), "float64,little,3"),
        ("<f8", np.ones((1500, 1)), "float64,little,4"),
        (">f4", np.ones((1500, 0)), "float32,big,3"),
        (">f8", np.ones((1500, 0)), "float64,big,3"),
    ],
)
def test_another_raw_layout_is_refused_and_then_read(dtype, extra, layout, rounded):
    events = EVENTS.round() if rounded else EVENTS
    np.hstack([events, extra]).astype(dtype).tofile("e.bin")
    assert "--raw" in refusal("e.bin")
    assert np.array_equal(image_of("e.bin", "--raw", layout), expected(events))


def test_short_files_integers_and_named_columns():
    np.hstack([EVENTS, np.ones((1500, 1))])[:9].astype("<f4").tofile("short.bin")
    assert "--raw" in run(BENCH, "--input", "short.bin", status=2).stderr
    np.c_[np.arange(1500), EVENTS[:, ::-1].round()].astype("<i4").tofile("e.bin")
    assert "--raw" in refusal("e.bin")
    assert np.array_equal(
        image_of("e.bin", "--raw", "int32,id:dl:z_d:z_u"), expected(EVENTS.round())
    )
    assert "truncated" in refusal("e.bin", "--raw", "int32,7")
    assert "float32, float64" in refusal("e.bin", "--raw", "double")


@pytest.mark.parametrize("phantom", ["ellipse 0 0 100 100 0 1", "point 100 -90 1"])
def test_our_own_raw_files_open_unasked(phantom):
    Path("phantom").write_text(phantom)
    for count in (1, 2, 4, 8, 20, 60, 840, 27720):
        run(
            TOOL,
            "simulate",
            "--events",
            count,
            "--seed",
            count,
            "--phantom",
            "phantom",
            "-o",
            "e.bin",
        )
        run(*PAPER, "e.bin", "--direct", "d.npy", "--backend", "simd")


def test_sorted_and_repeated_raw_events_open_unasked():
    for events in (
        EVENTS[np.argsort(EVENTS[:, 0])],
        np.repeat(EVENTS, 4, axis=0),
        EVENTS[[0] * 600],
    ):
        events.astype("<f4").tofile("e.bin")
        assert np.array_equal(image_of("e.bin"), expected(events))


@pytest.mark.parametrize("dtype", ["<i2", ">i4", "<i8", "|i1", "<u2"])
def test_npy_of_integers(dtype):
    events = EVENTS.round().clip(0 if "u" in dtype else -127, 127)
    for order in "CF":
        np.save("e.npy", np.array(events, dtype, order=order))
        assert np.array_equal(image_of("e.npy"), expected(events))


@pytest.mark.parametrize("align", [False, True])
def test_structured_npy_is_read_by_its_names(align):
    fields = [
        ("shape", "u1"),
        ("DL [mm]", ">f8"),
        ("run", "U5"),
        ("z_d", "<f4"),
        ("hits", "<i2", (2, 3)),
    ]
    table = np.zeros(1500, np.dtype([*fields, ("when", "M8[ns]"), ("Z_up", "<f8")], align=align))
    table["Z_up"], table["z_d"], table["DL [mm]"] = EVENTS.T
    np.save("e.npy", table)
    assert np.array_equal(image_of("e.npy"), expected(EVENTS))


@pytest.mark.parametrize(
    ("dtype", "cause"),
    [
        ("f4,f4,f4", "name the columns"),
        ([("z_u", "f4"), ("z_d", "f4"), ("dl", "U3")], "'dl' must be one"),
        ([("z_u", "f4"), ("z_d", "f4"), ("dl", "f4", 2)], "'dl' must be one"),
        ([("z_u [in]", "f4"), ("z_d", "f4"), ("dl", "f4")], "units"),
        ([("hit", [("z_u", "f4"), ("z_d", "f4")]), ("dl", "f4")], "nested"),
    ],
)
def test_a_structured_npy_that_is_unclear_is_refused(dtype, cause):
    np.save("e.npy", np.ones(50, dtype))
    assert cause in refusal("e.npy")


@pytest.mark.parametrize(
    ("keys", "pixels", "warning"),
    [
        ("--n-pixels=40", "40 x 40", None),
        ("--n-pixels=0\n--n-emissions=5\n--output=e.bin", "26 x 30", None),
        ("--n-z-pixels=20\n--n-pixels=40", "40 x 20", "--n-z-pixels=20 counts"),
        ("--s-pixels=0.004", "26 x 30", "--s-pixels=0.004' is ignored"),
        ("--radius=0.2", "26 x 30", "only the first counts"),
    ],
)
def test_no_key_of_a_cfg_is_dropped_in_silence(keys, pixels, warning):
    np.save("e.npy", EVENTS)
    Path("e.cfg").write_text(f"--radius=0.13\n--length=0.3\n{keys}\n")
    for done in (
        run(TOOL, "reconstruct", "e.npy", "--no-check", "--iterations", 1, "-o", "i.npy"),
        run(BENCH, "--input", "e.npy", "--backend", "simd", "--repetitions", 1, "--details"),
    ):
        assert f"{pixels} pixels" in done.stdout
        assert warning in done.stderr if warning else "e.cfg" not in done.stderr


def framed(records, order, width=4):
    """Fortran's unformatted sequential form."""
    markers = [np.array(len(record), f"{order}i{width}").tobytes() for record in records]
    return b"".join(
        marker + record + marker for marker, record in zip(markers, records, strict=True)
    )


@pytest.mark.parametrize("count", [3, 1500])
@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8", ">f8"])
def test_fortran_records_and_counts_are_read(kind, count):
    events, order = EVENTS[:count].astype("f4").astype(kind), kind[0]
    rows, whole = [row.tobytes() for row in events], events.tobytes()
    short, long = (np.array(count, f"{order}i{width}").tobytes() for width in (4, 8))
    forms = [
        framed(rows, order),
        framed(rows, order, 8),
        framed([whole], order),
        short + whole,
        long + whole,
    ]
    forms += [framed([short, whole], order), framed([long, *rows], order)]
    right = expected(events)
    for number, form in enumerate(forms):
        Path("e.bin").write_bytes(form)
        assert np.array_equal(image_of("e.bin"), right), number


WHOLE = EVENTS.astype("<f4").tobytes()
WIDE = np.c_[EVENTS, RANDOM.random(1500)].astype("<f4")
WIDE_LAYOUT = f"{WIDE.dtype},{WIDE.shape[1]}"
BY_COLUMN = (EVENTS * [1, 1, 2]).astype("<f4")


@pytest.mark.parametrize(
    "data",
    [
        *(
            np.array(header, "<i4").tobytes() + WHOLE
            for header in ([1499], [4500], [1500, 3], [1500, 3, 1], [7, 1500, 3, 0])
        ),
        np.array([1500, 3, 1], "<i8").tobytes() + EVENTS.tobytes(),
        np.array([130, 300, 10, 40], "<f4").tobytes() + WHOLE,
        b"PET DATA V1B" + WHOLE,
        b"events\n" + WHOLE,
        framed([WHOLE[:12000], WHOLE[12000:]], "<"),
        framed([column.astype("<f4").tobytes() for column in EVENTS.T], "<"),
        framed([WHOLE], "<")[:-16],
        framed([np.int32(1400).tobytes(), WHOLE], "<"),
    ],
    ids=lambda data: data[:16].hex(),
)
def test_any_other_header_is_refused(data):
    Path("e.bin").write_bytes(data)
    assert "e.bin" in refusal("e.bin")


@pytest.mark.parametrize(
    ("data", "layout", "events"),
    [
        (framed([row.tobytes() for row in WIDE], "<"), WIDE_LAYOUT, EVENTS),
        (framed([WIDE.astype(">f4").tobytes()], ">"), f"big,{WIDE.shape[1]}", EVENTS),
        (np.int32(1500).tobytes() + WIDE.tobytes(), WIDE_LAYOUT, EVENTS),
        (framed([BY_COLUMN.T.tobytes()], "<"), f"{BY_COLUMN.dtype},columns", BY_COLUMN),
        (BY_COLUMN.T.tobytes(), f"{BY_COLUMN.dtype},columns", BY_COLUMN),
    ],
    ids=range(5),
)
def test_a_framed_file_of_another_layout_needs_raw(data, layout, events):
    Path("e.bin").write_bytes(data)
    assert "--raw" in refusal("e.bin")
    assert np.array_equal(image_of("e.bin", "--raw", layout), expected(events))


def test_markers_are_never_taken_for_lengths():
    data = framed([row.tobytes() for row in EVENTS.astype("<f4")], "<")
    Path("e.bin").write_bytes(data)
    assert "Fortran" in refusal("e.bin", "--raw", "float32,little,5")
    assert np.array_equal(image_of("e.bin", "--raw", "a:z_u:z_d:dl:b"), expected(EVENTS))
    Path("e.bin").write_bytes(data[:20_000] + framed([bytes(32)], "<") + data[20_000:])
    assert "event 1001: its Fortran record" in refusal("e.bin")
