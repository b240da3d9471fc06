"""The binned model reads every format piece by piece, from files and from pipes."""

import io
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import TOOL, run

BINNED = [
    TOOL,
    "reconstruct",
    "--model",
    "binned",
    "--bitwise",
    "--iterations",
    "2",
    "--threads",
    "1",
]
# More than one piece, on a lattice so that text is exact. The events fit the scanner, or else each
# run would spend seconds on looking for the reason.
SIMULATED = subprocess.check_output([TOOL, "simulate", "--events", "3e5", "-o", "-"])
EVENTS = (np.load(io.BytesIO(SIMULATED)) * 4).round() / 4


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def text(events, end="\n"):
    return end.join(["dl;z_u;z_d", *(f"{dl};{u};{d}" for u, d, dl in events.tolist())])


def fortran_rows(events):
    rows = np.zeros(len(events), [("a", ">i4"), ("e", ">f8", 3), ("b", ">i4")])
    rows["a"], rows["e"], rows["b"] = 24, events, 24
    return rows.tobytes()


FORMS = {
    "npy": lambda e: npy(e),
    "npy of doubles": lambda e: npy(e.astype("f8")),
    "npy by column": lambda e: npy(np.asfortranarray(e)),
    "structured": lambda e: npy(
        np.rec.fromarrays([e[:, 2], e[:, 0].astype("i1"), *e.T[:2]], names="dl,id,z_u,z_d")
    ),
    "raw": lambda e: e.tobytes(),
    "raw with a count": lambda e: np.int64(len(e)).tobytes() + e.tobytes(),
    "Fortran": fortran_rows,
    "text": lambda e: text(e).encode(),
    "text with returns": lambda e: text(e, "\r").encode(),
    "UTF-16": lambda e: text(e, "\r\n").encode("utf-16"),
}


def image_of(data, piped, status=0):
    Path("e.dat").write_bytes(data)
    done = run(
        *BINNED,
        "-" if piped else "e.dat",
        "-o",
        "i.npy",
        input=data if piped else b"",
        status=status,
    )
    return done.stderr if status else np.load("i.npy")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_image(form):
    expected = image_of(npy(EVENTS), False)
    assert expected.sum() == pytest.approx(len(EVENTS), rel=1e-3)
    data = FORMS[form](EVENTS)
    assert np.array_equal(image_of(data, False), expected)
    assert np.array_equal(image_of(data, True), expected)


@pytest.mark.parametrize("piped", [False, True])
def test_a_late_fault_is_named_with_its_place(piped):
    broken = EVENTS.copy()
    broken[299_000, 1] = np.nan
    assert "event 299001" in image_of(npy(broken), piped, 2)
    assert "event 299001" in image_of(fortran_rows(broken), piped, 2)
    assert "line 299002" in image_of(text(broken).encode(), piped, 2)
    for form in ("npy", "raw", "Fortran"):
        assert "truncated" in image_of(FORMS[form](EVENTS)[:-5], piped, 2)
    assert "truncated" in image_of(npy(EVENTS)[:-12], piped, 2)
    assert "too long" in image_of(npy(EVENTS) + bytes(12), piped, 2)
    assert "give --unit m" in image_of(npy(EVENTS / 1000), piped, 2)
    assert not Path("i.npy").exists()


@pytest.mark.parametrize("form", ["raw", "text"])
def test_a_stream_is_watched_while_it_runs(form):
    data = FORMS[form](EVENTS[:2500])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([*BINNED, "-", "--every", "1000", "-o", "live.npy"], **pipes) as process:
        for count, part in ((1000, data[: len(data) // 2]), (2000, data[len(data) // 2 :])):
            process.stdin.write(part)
            process.stdin.flush()
            next(line for line in process.stderr if f"of {count} events".encode() in line)
            assert np.array_equal(np.load("live.npy"), image_of(npy(EVENTS[:count]), False))
        process.communicate()
    assert process.returncode == 0
    assert np.array_equal(np.load("live.npy"), image_of(npy(EVENTS[:2500]), False))
    assert not [name for name in os.listdir() if name.startswith(".")]


def test_every_is_refused_where_it_cannot_work():
    np.save("e.npy", EVENTS[:100])
    assert (
        "needs --model binned"
        in run(TOOL, "reconstruct", "e.npy", "--every", 9, "-o", "i.npy", status=2).stderr
    )
    assert "not streams" in run(*BINNED, "e.npy", "--every", 9, "-o", "-", status=2).stderr
