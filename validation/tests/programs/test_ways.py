"""The same bytes give the same events, or the same refusal, by every way in."""

import contextlib
import os
import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, BUILD, TOOL, module, mpirun, run
from goja import hits
from test_streams import fortran_rows, npy, text

stripmlem = module()
EVENTS = stripmlem.simulate(100_000)  # Each form is longer than the head that tells its format.
WHOLE = EVENTS.round()
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def with_value(value):
    events = EVENTS.copy()
    events[90_000, 1] = value
    return events


def late_comma():
    return text(WHOLE[:500].astype(int)) + "\n" + text(EVENTS[500:]).partition("\n")[2]


# The bytes, and their events or a part of their refusal.
INPUTS = {
    "npy": (lambda: npy(EVENTS), EVENTS),
    "raw with a count": (lambda: np.int32(len(EVENTS)).tobytes() + EVENTS.tobytes(), EVENTS),
    "Fortran": (lambda: fortran_rows(EVENTS), EVENTS),
    "a late decimal comma": (
        lambda: late_comma().replace(".", ",").encode(),
        np.vstack([WHOLE[:500], EVENTS[500:]]),
    ),
    "UTF-16": (lambda: text(WHOLE, "\r\n").encode("utf-16"), WHOLE),
    "hits": (lambda: hits(WHOLE[:20_000] * [1, 1, 0]), WHOLE[:20_000] * [1, 1, 0]),
    "by column": (lambda: EVENTS.T.tobytes(), "one after the other"),
    "six columns": (lambda: np.c_[EVENTS, EVENTS + 511].tobytes(), "like 6 columns"),
    "cut off": (lambda: EVENTS.tobytes()[:-5], "is truncated"),
    "not a number": (
        lambda: npy(with_value(np.nan)),
        f"event 90001 is ({EVENTS[90_000, 0]!s}, nan,",
    ),
    "too far": (lambda: npy(with_value(1e9)), "event 90001 is"),
    "too far in a text": (lambda: text(with_value(1e9)).encode(), "line 90002: the event"),
    "a bad byte": (
        lambda: text(WHOLE).encode("utf-16")[:3_000_000] + b"\x00\xdc\n\x00",
        "at byte 3000000",
    ),
    "a first hit without its start": (
        lambda: hits(EVENTS[:20_000]).split(None, 1)[1],
        "line 1: expected 3 columns, or the 13, 16 or 19 of a list of hits",
    ),
    "a stray pair": (
        lambda: hits(EVENTS[:20_000]) + hits(EVENTS[:1], strips=(1, 2)),
        "line 20001: strips 1 and 2",
    ),
}


def through_pipe(command, data):
    with subprocess.Popen(list(map(str, command)), **PIPES, bufsize=0) as process:
        with contextlib.suppress(BrokenPipeError):
            for part in (data[:7], data[7:1200], data[1200:70_001]):
                process.stdin.write(part)
                time.sleep(0.13)
        errors = process.communicate(data[70_001:])[1]
    return process.returncode, errors.decode()


def cause(message):
    """Without the file's name and the rank, and up to an option, which each caller spells."""
    line = next(line for line in message.splitlines() if "e.dat" in line or "standard in" in line)
    return re.split(r"--[a-z]|\w+=", re.split("e.dat|standard input", line, maxsplit=1)[1])[0]


@pytest.mark.parametrize("model", ["paper", "binned"])
@pytest.mark.parametrize("name", INPUTS)
def test_every_way_agrees(name, model):
    data, expected = INPUTS[name][0](), INPUTS[name][1]
    status = 2 if isinstance(expected, str) else 0
    Path("e.dat").write_bytes(data)
    command = [TOOL, "reconstruct", "--model", model, "--bitwise", "--iterations", 1]
    outcomes = {}

    def note(way, code, errors):
        assert code == status, (way, errors)
        outcomes[way] = cause(errors) if status else np.load("i.npy")

    note("file", status, run(*command, "e.dat", "-o", "i.npy", status=status).stderr)
    note("pipe", *through_pipe([*command, "-", "-o", "i.npy"], data))
    if model == "binned":
        note("every", *through_pipe([*command, "-", "--every", 60_000, "-o", "i.npy"], data))
    if os.environ.get("STRIPMLEM_MPIEXEC"):
        ranks = [
            [":", "-n", 1, *command, "e.dat", "-o", "i.npy", "--threads", n] for n in (1, 2, 3)
        ]
        note("ranks", status, mpirun(1, *sum(ranks, [])[3:], status=status).stderr)

    reconstructor = stripmlem.Reconstructor(model=model, bitwise=True, iterations=1)
    if status:
        with pytest.raises(ValueError) as error:
            reconstructor.read("e.dat")
        assert set(outcomes.values()) == {cause(str(error.value))}, outcomes
        assert expected in str(error.value)
    else:
        reconstructor.read("e.dat")
        outcomes["Python"] = reconstructor.run().image
        right = stripmlem.reconstruct(expected, model=model, bitwise=True, iterations=1).image
        assert all(np.array_equal(image, right) for image in outcomes.values())


@pytest.mark.parametrize("model", ["paper", "fiducial", "binned"])
def test_nothing_of_a_refused_read_stays(model):
    np.save("good.npy", EVENTS[:5000])
    np.save("bad.npy", with_value(np.nan))
    options = {"model": model, "bitwise": True, "iterations": 1}
    reconstructor = stripmlem.Reconstructor(**options, threads=1)
    for count in (1, 2):
        with pytest.raises(ValueError):
            reconstructor.read("good.npy", "bad.npy")
        reconstructor.read("good.npy")
        right = stripmlem.reconstruct(np.tile(EVENTS[:5000], (count, 1)), **options)
        result = reconstructor.run()
        assert np.array_equal(result.image, right.image) and result.unused == right.unused


WATCH = [TOOL, "reconstruct", "-", "--model", "binned", "--bitwise", "--iterations", "2"]


def test_a_trickle_gets_its_images_and_ctrl_c_a_last_one():
    with subprocess.Popen([*WATCH, "--every", "200", "-o", "i.npy"], **PIPES, bufsize=0) as process:
        sent = 0
        while not Path("i.npy").exists():  # It never pauses, and never fills a head.
            assert sent < 60_000
            process.stdin.write(EVENTS[sent : (sent := sent + 10)].tobytes())
            time.sleep(0.005)
        process.stdin.write(EVENTS[sent : (sent := sent + 5)].tobytes() + b"half")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    right = stripmlem.reconstruct(EVENTS[:sent], model="binned", bitwise=True, iterations=2)
    assert np.array_equal(np.load("i.npy"), right.image)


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


def test_memory_and_open_files_do_not_grow_with_the_input():
    binned = [TOOL, "reconstruct", "--model", "binned", "--threads", 2, "-o", "i.npy"]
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
    command = [*WATCH[:2], "e.npy", *WATCH[3:], "--threads", "1", "--every", "100", "-o", "i.npy"]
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
    run(TOOL, "reconstruct", "e.npy", "-o", "a.nrrd")
    Path("b.nrrd").write_bytes(Path("a.nrrd").read_bytes().replace(old, new))
    start = ["reconstruct", "e.npy", "--start", "b.nrrd", "-o", "i.npy"]
    for command in (start, ["compare", "a.nrrd", "b.nrrd"]):
        assert f"'space {field}'" in run(TOOL, *command, status=2).stderr


def test_a_closed_standard_error_keeps_the_partial_image_and_its_hint_suits_a_shell():
    np.save("e.npy", EVENTS[:1000])
    command = [TOOL, "reconstruct", "e.npy", "--iterations", "1e9", "-o", "it's $HOME.npy"]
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
