import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from conftest import GOLDEN, PAPER, TOOL, run

EVENTS = GOLDEN / "events.txt"


def reconstruct(*arguments, **options):
    run(*PAPER, *arguments, "--bitwise", "-o", "out.npy", **options)
    return np.load("out.npy")


def test_golden_events_give_golden_images():
    done = run(*PAPER, EVENTS, "-o", "i.txt", "--save", 1)
    assert "2000, of which 0 unused" in done.stdout and done.stderr.count("iteration ") < 5
    assert done.stderr.startswith("iteration 1/25: log-lik")
    run(TOOL, "compare", "i-1.txt", GOLDEN / "image-1.txt")
    run(TOOL, "compare", "i.txt", GOLDEN / "image-25.txt", "--iterations", 25)
    assert "FAIL" in run(TOOL, "compare", "i.txt", GOLDEN / "image-1.txt", status=1).stdout


def test_every_route_to_the_same_events_gives_the_same_image():
    events = np.loadtxt(EVENTS)
    expected = reconstruct(EVENTS)
    for array in (events, np.asfortranarray(events, "<f4"), events.astype(">f8")):
        np.save("e.npy", array)
        assert np.array_equal(reconstruct("e.npy"), expected)
    for content in (
        EVENTS.read_bytes(),
        Path("e.npy").read_bytes(),
        events.astype("<f4").tobytes(),
    ):
        assert np.array_equal(reconstruct("-", input=content), expected)
    np.savetxt("a.csv", events[:700, ::-1], delimiter=",", header="dl,z_d,z_u")
    events[700:].astype("<f4").tofile("b.bin")
    assert np.array_equal(reconstruct("b.bin", "a.csv"), expected)
    run(*PAPER, EVENTS, "--bitwise", "--iterations", 10, "-o", "ten.nrrd")
    assert np.array_equal(reconstruct(EVENTS, "--start", "ten.nrrd", "--iterations", 15), expected)


def test_a_point_appears_where_it_is_in_every_format():
    Path("phantom").write_text("point 0.4 0.6 1\n")
    scanner = ["--radius", 152.5, "--length", 405, "--pixel", 5]
    phantom = ["--phantom", "phantom", "--scale", 0.1, "--unit", "m"]
    run(
        TOOL, "simulate", "--events", 2e4, *phantom, *scanner, "-o", "e.bin", "--ideal", "ideal.npy"
    )
    assert "--s-pixel=0.005\n" in Path("e.cfg").read_text()
    assert np.fromfile("e.bin", "<f4").reshape(-1, 3)[:, 2].mean() == pytest.approx(-0.13, abs=0.02)
    extras = ["--direct", "d.npy", "--sensitivity", "s.npy", "--activity", "a.npy"]
    for name in ("i.npy", "i.nrrd", "i.png"):
        run(TOOL, "reconstruct", "e.bin", "--iterations", 25, "--bitwise", "-o", name, *extras)

    image = np.load("i.npy")
    assert image.shape == (61, 81) and np.load("ideal.npy")[18, 48] == 2e4
    assert np.unravel_index(image.argmax(), image.shape) == (18, 48)
    assert np.load("d.npy").sum() == pytest.approx(2e4, rel=0.01)
    assert np.allclose(np.load("a.npy") * np.load("s.npy"), image)
    header, data = Path("i.nrrd").read_bytes().split(b"\n\n", 1)
    assert b"sizes: 81 61" in header and b"(5,0) (0,-5)\nspace origin: (-200,150)" in header
    assert data == image.tobytes()
    brightness = matplotlib.image.imread("i.png")[::8, ::8].sum(axis=2)
    assert np.unravel_index(brightness.argmax(), image.shape) == (18, 48)


def test_unused_events_are_counted_and_warned_of():
    for outside, warns in ((15, False), (25, True)):
        Path("e.txt").write_text(
            EVENTS.read_text() + "".join(f"{i} {i}.5 90{i}\n" for i in range(outside))
        )
        done = run(*PAPER, "e.txt", "--iterations", 2, "-o", "i.npy")
        assert f"of which {outside} unused" in done.stdout
        assert ("warning" in done.stderr) == warns


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "simulate, reconstruct, compare"),
        ("reconstruct e.txt", "-o"),
        ("reconstruct e.txt -o e.txt", "is an input"),
        ("reconstruct e.txt -o i.jpg", ".png"),
        ("reconstruct e.txt -o i.png --unit m", "--unit mm"),
        ("reconstruct metres.txt -o i.png", "--unit m"),
        ("reconstruct e.txt -o i.png --save 26 --iterations 25", "--save"),
        ("reconstruct e.txt -o i.png --iterations 0", "--iterations"),
        ("reconstruct e.txt -o i.png --start e.txt", "65 x 75"),
        ("reconstruct e.txt -o i.png --device 9", "choose from"),
        ("reconstruct e.txt complex.npy -o i.png", "float32"),
        ("reconstruct . -o i.png", "directory"),
        ("reconstruct e.txt e.txt -o i.png", "given twice"),
        ("reconstruct e.txt -o i.png --attenuation e.txt", "65 x 75"),
        ("reconstruct e.txt -o i.png --delayed e.txt", "leaves no true ones"),
        ("simulate --events 10 -o s.npy --delayed d.npy", "needs --randoms"),
        ("simulate --events 10 -o s.npy --randoms 15", "from 0 to 1"),
        ("simulate -o s.npy", "--events"),
        ("simulate --events 10 -o s.png", ".npy"),
        ("simulate --events 1e15 -o s.npy", "free"),
        ("simulate --events 10 -o e.bin", "would change how e.txt"),
        ("simulate --events 10 -o s.npy --scale 0.001", "--unit m"),
        ("compare e.txt", "two images"),
        ("compare e.txt none.npy", "No such file"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(arguments, cause):
    Path("e.txt").write_bytes(EVENTS.read_bytes())
    np.savetxt("metres.txt", np.loadtxt(EVENTS) / 1000)
    np.save("complex.npy", np.ones((5, 3), complex))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    scanner = ["--scanner", "paper"] * arguments.startswith("reconstruct")
    assert cause in run(TOOL, *arguments.split(), *scanner, status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_full_disk_leaves_the_old_file():
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    Path("i.npy").write_text("old")
    arguments = [EVENTS, "--backend", "simd", "-o", "i.npy"]
    done = run(*PAPER, *arguments, status=1, preexec_fn=small_disk)
    assert re.search("cannot write i.npy", done.stderr)
    assert os.listdir() == ["i.npy"] and Path("i.npy").read_text() == "old"


def test_an_interruption_leaves_the_old_file():
    def has_begun():
        try:
            return any(path.stat().st_size > 1000 for path in Path().iterdir())
        except FileNotFoundError:
            return False

    Path("e.npy").write_text("old")
    with subprocess.Popen([TOOL, "simulate", "--events", "5e7", "-o", "e.npy"]) as process:
        while process.poll() is None and not has_begun():
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert os.listdir() == ["e.npy"] and Path("e.npy").read_text() == "old"
