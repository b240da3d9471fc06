"""Streams, and files that are large, many or changing."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, BUILD, PAPER, RECONSTRUCT, TOOL, module, reconstruct, run
from forms import text

stripmlem = module()
EVENTS = stripmlem.simulate(100_000)
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
WATCH = [*RECONSTRUCT, "--bitwise", "--iterations", "2", "-o", "i.npy"]


def image_of(events):
    return reconstruct(events, bitwise=True, iterations=2).image


@pytest.mark.parametrize("form", [np.ndarray.tobytes, lambda events: text(events).encode()])
def test_a_stream_is_watched_while_it_runs(form):
    data = form(EVENTS[:2500])
    with subprocess.Popen([*WATCH, "-", "--every", "1000"], **PIPES) as process:
        for count, part in ((1000, data[: len(data) // 2]), (2000, data[len(data) // 2 :])):
            process.stdin.write(part)
            process.stdin.flush()
            next(line for line in process.stderr if f"of {count} events".encode() in line)
            assert np.array_equal(np.load("i.npy"), image_of(EVENTS[:count]))
        process.communicate()
    assert process.returncode == 0 and os.listdir() == ["i.npy"]
    assert np.array_equal(np.load("i.npy"), image_of(EVENTS[:2500]))


def test_every_is_refused_where_it_cannot_work():
    np.save("e.npy", EVENTS[:100])
    flags = ["e.npy", "--every", 9, "-o"]
    assert "needs --model binned" in run(*PAPER, *flags, "i.npy", status=2).stderr
    assert "not streams" in run(*RECONSTRUCT, *flags, "-", status=2).stderr


def test_a_trickle_gets_its_images_and_ctrl_c_a_last_one():
    with subprocess.Popen([*WATCH, "-", "--every", "200"], **PIPES, bufsize=0) as process:
        sent = 0
        while not Path("i.npy").exists():  # It never pauses, and never fills a head.
            assert sent < 60_000
            process.stdin.write(EVENTS[sent : (sent := sent + 10)].tobytes())
            time.sleep(0.005)
        process.stdin.write(EVENTS[sent : (sent := sent + 5)].tobytes() + b"half")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    assert np.array_equal(np.load("i.npy"), image_of(EVENTS[:sent]))


@pytest.mark.parametrize("call", ["stripmlem.Reconstructor().read", "stripmlem.read_events"])
def test_ctrl_c_ends_pythons_read_of_a_stalled_pipe(call):
    os.mkfifo("pipe")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(BUILD / "python"), *sys.path])}
    command = [sys.executable, "-c", f"import stripmlem; {call}('pipe')"]
    with subprocess.Popen(command, **PIPES, env=environment) as process, open("pipe", "wb"):
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def limited(limit, size):
    return {"preexec_fn": lambda: resource.setrlimit(limit, (size, size))}


@pytest.mark.long
def test_memory_and_open_files_do_not_grow_with_the_input():
    binned = [*WATCH, "--threads", 2, "--no-check"]
    np.save("e", EVENTS[:30])
    many = run(*binned, *["e.npy"] * 70_000, **limited(resource.RLIMIT_NOFILE, 32))
    assert "events          2100000," in many.stdout
    with open("large.bin", "wb") as file:
        file.write(EVENTS.tobytes())
        file.truncate(12 * 60_000_000)
    large = run(*binned, "large.bin", "--raw", "float32", **limited(resource.RLIMIT_AS, 600 << 20))
    assert "events          60000000," in large.stdout


def test_a_file_that_shrinks_while_it_is_read_gives_a_message():
    np.save("e.npy", np.tile(EVENTS, (10, 1)))
    command = [*WATCH, "e.npy", "--threads", "1", "--every", "1e4"]
    with subprocess.Popen(command, **PIPES) as process:
        next(line for line in process.stderr if b"written" in line)
        os.truncate("e.npy", 1000)
        assert b"truncated while it was read" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [(b"(4,0) (0,-4)", b"(5,0) (0,-5)", "directions"), (b"(-148,128)", b"(-108,128)", "origin")],
)
def test_an_image_that_lies_elsewhere_is_refused(old, new, field):
    np.save("e.npy", EVENTS[:100])
    run(*PAPER, "e.npy", "-o", "a.nrrd")
    Path("b.nrrd").write_bytes(Path("a.nrrd").read_bytes().replace(old, new))
    start = ["reconstruct", "e.npy", "--scanner", "paper", "--start", "b.nrrd", "-o", "i.npy"]
    for command in (start, ["compare", "a.nrrd", "b.nrrd"]):
        assert f"'space {field}'" in run(TOOL, *command, status=2).stderr


def test_a_closed_standard_error_keeps_the_partial_image_and_its_hint_suits_a_shell():
    np.save("e.npy", EVENTS[:1000])
    command = [*PAPER, "e.npy", "--iterations", "1e9", "-o", "it's $HOME.npy"]
    with subprocess.Popen(command, **PIPES) as process:
        process.stderr.readline()
        process.stderr.close()
    (partial,) = Path().glob("*partial*")
    assert process.returncode == -signal.SIGPIPE and np.load(partial).sum() == pytest.approx(1000)
    with subprocess.Popen(command, **PIPES) as process:
        process.stderr.readline()
        process.terminate()
        hint = process.communicate()[1].decode().split("add --start ")[1]
    run("sh", "-c", f"test -f {hint}")


def test_a_name_with_backticks_stays_text():
    np.save(name := "a\n```\n# b.npy", EVENTS[:100])
    done = run(BENCH, "--input", name, "--backend", "simd", "--repetitions", 1, "--markdown", "-")
    assert "b.npy" in done.stdout and "``" not in done.stdout and "\n# b" not in done.stdout
