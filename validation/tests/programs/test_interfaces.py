"""The same input gives the same image, warning or refusal through every interface."""

import contextlib
import gzip
import os
import re
import subprocess
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from conftest import ALL, BUILD, RECONSTRUCT, TOOL, module, mpirun, reconstruct, run
from forms import fortran_rows, npy, text
from goja import hits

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
    "npy by column": (lambda: npy(np.asfortranarray(EVENTS, "f8")), EVENTS),
    "structured": (lambda: npy(np.rec.fromarrays(EVENTS.T[::-1], names="dl,z_d,z_u")), EVENTS),
    "gzip in two parts": (
        lambda: b"".join(gzip.compress(part, 1) for part in npy(EVENTS).partition(b"\n")),
        EVENTS,
    ),
    "gzipped UTF-16": (lambda: gzip.compress(text(WHOLE, "\r").encode("utf-16"), 1), WHOLE),
    "a quoted line end": (
        lambda: (text(WHOLE, ';"a\n1;2;3;b"\n') + ";c").replace(';"a\n1;2;3;b"', ";n", 1).encode(),
        WHOLE,
    ),
    "raw with a count": (lambda: np.int32(len(EVENTS)).tobytes() + EVENTS.tobytes(), EVENTS),
    "Fortran": (lambda: fortran_rows(EVENTS), EVENTS),
    "a late decimal comma": (
        lambda: late_comma().replace(".", ",").encode(),
        np.vstack([WHOLE[:500], EVENTS[500:]]),
    ),
    "hits": (lambda: hits(WHOLE[:20_000] * [1, 1, 0]), WHOLE[:20_000] * [1, 1, 0]),
    "by column": (lambda: EVENTS.T.tobytes(), "state its type"),
    "six columns": (lambda: np.c_[EVENTS, EVENTS + 511].tobytes(), "state its type"),
    "cut off": (lambda: EVENTS.tobytes()[:-5], "is truncated"),
    "npy cut off": (lambda: npy(EVENTS)[:-12], "truncated"),
    "npy too long": (lambda: npy(EVENTS) + bytes(12), "too long"),
    "gzip cut off": (lambda: gzip.compress(npy(EVENTS), 1)[:-3], "gzip data are broken"),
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


def sweep(cases):
    return list(cases)[:: 1 if ALL else 3]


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


@pytest.mark.parametrize("model", ["binned", "paper"] if ALL else ["binned"])
@pytest.mark.parametrize("name", sweep(INPUTS))
def test_every_way_agrees(name, model):
    data, expected = INPUTS[name][0](), INPUTS[name][1]
    status = 2 if isinstance(expected, str) else 0
    Path("e.dat").write_bytes(data)
    command = [*RECONSTRUCT, "--no-check", "--model", model, "--bitwise", "--iterations", 1]
    outcomes = {}

    def note(way, code, errors):
        assert code == status, (way, errors)
        outcomes[way] = cause(errors) if status else np.load("i.npy")

    note("file", status, run(*command, "e.dat", "-o", "i.npy", status=status).stderr)
    note("pipe", *through_pipe([*command, "-", "-o", "i.npy"], data))
    if model == "binned":
        note("every", *through_pipe([*command, "-", "--every", 60_000, "-o", "i.npy"], data))
    if os.environ.get("STRIPMLEM_MPIEXEC") and (ALL or "gzip" in name):
        ranks = [
            [":", "-n", 1, *command, "e.dat", "-o", "i.npy", "--threads", n] for n in (1, 2, 3)
        ]
        note("ranks", status, mpirun(1, *sum(ranks, [])[3:], status=status).stderr)

    options = {"model": model, "bitwise": True, "iterations": 1, "check": False}
    reconstructor = stripmlem.Reconstructor(scanner=stripmlem.Scanner(), **options)
    if status:
        with pytest.raises(ValueError) as error:
            reconstructor.read("e.dat")
        assert set(outcomes.values()) == {cause(str(error.value))}, outcomes
        assert expected in str(error.value)
    else:
        reconstructor.read("e.dat")
        outcomes["Python"] = reconstructor.run().image
        right = reconstruct(expected, **options).image
        assert all(np.array_equal(image, right) for image in outcomes.values())


@pytest.mark.parametrize("model", ["paper", "fiducial", "binned"])
@pytest.mark.long
def test_nothing_of_a_refused_read_stays(model):
    np.save("good.npy", EVENTS[:5000])
    np.save("bad.npy", with_value(np.nan))
    options = {"model": model, "bitwise": True, "iterations": 1, "scanner": stripmlem.Scanner()}
    options["max_misfit"] = 1  # The same events twice have twice the noise of others.
    reconstructor = stripmlem.Reconstructor(**options, threads=1)
    for count in (1, 2):
        with pytest.raises(ValueError):
            reconstructor.read("good.npy", "bad.npy")
        reconstructor.read("good.npy")
        right = stripmlem.reconstruct(np.tile(EVENTS[:5000], (count, 1)), **options)
        result = reconstructor.run()
        assert np.array_equal(result.image, right.image) and result.unused == right.unused


SAMPLE = EVENTS[:20_000]
NARROW = "--radius=0.13\n--length=0.3\n--s-pixel=0.004\n--s-z=0.01\n--s-dl=0.04\n"
BINNED = {"model": "binned"}
LATE = SAMPLE[:400] + [0, 0, 2000]


def with_row(row):
    return np.vstack([SAMPLE, row])


# Events, options, and what is said. <a=b> stands for an option, as each caller spells it.
IMAGES = {
    "paper": (SAMPLE, {"model": "paper"}, []),
    "fiducial": (SAMPLE, {"model": "fiducial"}, []),
    "cross-validation": (SAMPLE, {"iterations": None}, []),
    "attenuation": (SAMPLE, {"attenuation": np.full((65, 75), 1e-4)}, []),
    "prior": (SAMPLE, BINNED | {"prior": "tv", "beta": 0.01, "gamma": 1e-4}, []),
    "a start": (SAMPLE, {"start": np.eye(65, 75) + 1}, []),
    "few events": (SAMPLE[:5], {}, []),
    "many miss": (with_row(LATE), {"model": "paper"}, ["2.0% of the events are unused"]),
    "many miss the bins": (with_row(LATE), {}, ["2.0% of the events are unused"]),
    "failed fits": (with_row([[0, 0, 0]] * 400), {}, ["400 events (1.96%) have z_u = z_d = dl"]),
    "most are cut": (
        np.vstack([SAMPLE[:100], [[145, 0, 0]] * 200]),
        {"model": "fiducial"},
        ["left out by the fiducial model; check <length> and <sigma_z>"],
    ),
    "unchecked": (SAMPLE * [1, 1, -1], {"check": False}, []),
    "that corrected": (SAMPLE * [1, 1, -1], {"dl_scale": -1}, []),
    "a narrow image": (SAMPLE, {"n_y": 31, "n_z": 44}, []),
}
REFUSALS = {
    "the other sign": (SAMPLE * [1, 1, -1], {}, "the lower, give <dl_scale=-1>"),
    "longer strips": (SAMPLE[:1000] * [1.7, 1.7, 1], {}, "ends; check <length>"),
    "metres": (SAMPLE / 1000, {}, "read in mm: no value passes"),
    "micrometres": (SAMPLE * 1000, BINNED, "most hits lie beyond"),
    "too far": (with_row([[1e9, 0, 0]]), BINNED, "event 20001 is"),
    "all are cut": ([[145, 0, 0]] * 9, {"model": "fiducial"}, "leaves out every event"),
    "none is used": (SAMPLE, BINNED | {"start": np.zeros((65, 75))}, "the scanner and <start>"),
    "a negative start": (SAMPLE, {"start": -np.ones((65, 75))}, "not negative"),
    "gamma": (SAMPLE, {"model": "paper", "gamma": 8e-4}, "<gamma> needs <model=binned>"),
    "water": (
        SAMPLE,
        {"model": "paper", "attenuation": np.zeros((65, 75))},
        "needs <model=binned>",
    ),
    "mu per cm": (SAMPLE, {"attenuation": np.full((65, 75), 0.096)}, "if it is in 1/cm"),
    "too much gamma": (SAMPLE, BINNED | {"gamma": 0.002}, "<gamma> is 0.002"),
    "a prior": (SAMPLE, {"model": "fiducial", "prior": "tv"}, "<prior> needs <model=binned>"),
    "beta": (SAMPLE, BINNED | {"beta": 1}, "<beta> needs <prior=tv>"),
    "no scale": (SAMPLE, {"dl_scale": 0}, "<dl_scale> is 0"),
    "a back end": (SAMPLE, BINNED | {"backend": "cuda-tuned"}, "not on 'cuda-tuned'"),
    "a device": (SAMPLE, BINNED | {"device": "gpu"}, "leave out <device>"),
}
SPELLINGS = {
    "<length>": ("--length", "length", ".length"),
    "<sigma_z>": ("--sigma-z", "sigma_z", ".sigma_z"),
    "<dl_scale>": ("--dl-scale", "dl_scale", ".dl_scale"),
    "<dl_scale=-1>": ("--dl-scale -1", "dl_scale=-1", ".dl_scale = -1"),
    "<model=binned>": ("--model binned", 'model="binned"', ".model = SystemModel::kBinned"),
    "<prior=tv>": ("--prior tv", 'prior="tv"', ".prior = Prior::kTotalVariation"),
} | {f"<{n}>": (f"--{n}", n, f".{n}") for n in ("start", "gamma", "prior", "beta", "device")}


def spelled(line, caller):
    for mark, words in SPELLINGS.items():
        line = line.replace(mark, words[caller])
    return line


def outcomes(events, options, status):
    """Each caller's activity and messages."""
    events = np.asarray(events, "f4")
    options = {"iterations": 10} | options
    sizes = {key: options.pop(key) for key in ("n_y", "n_z") if key in options}
    cfg = NARROW + "".join(f"--n-{key[-1]}-pixels={n}\n" for key, n in sizes.items())
    Path("e.cfg").write_text(cfg)
    np.save("e.npy", events)
    events.tofile("e.raw")
    words = {key: value for key, value in options.items() if value is not None}
    for key in words.keys() & {"start", "attenuation"}:
        np.save(f"{key}.npy", options[key])
        words[key] = f"{key}.npy"

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in words.items()]
    flags = [flag.replace("--check=False", "--no-check") for flag in flags]
    program = run(
        TOOL, "reconstruct", "e.npy", "--bitwise", "--activity", "a.npy", *flags, status=status
    )
    pairs = [f"{key}={value}" for key, value in words.items()]
    caller = run(BUILD / "validation/tests/caller", "e.raw", "c.npy", *pairs, status=status)
    said = [
        [line for line in d.stderr.splitlines() if not line.startswith(("iteration", "cross-"))]
        for d in (program, caller)
    ]

    def call():
        return stripmlem.reconstruct(
            events, scanner=stripmlem.Scanner(**sizes), bitwise=True, **options
        )

    if status != 0:
        with pytest.raises(ValueError) as error:
            call()
        return [], [said[0], [str(error.value)], said[1]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        activity = call().activity
    assert all(warning.filename == __file__ for warning in caught)
    return [np.load("a.npy"), activity, np.load("c.npy")], [
        said[0],
        [str(w.message) for w in caught],
        said[1],
    ]


@pytest.mark.parametrize("name", sweep(IMAGES))
def test_the_same_image_and_warnings(name):
    events, options, expected = IMAGES[name]
    images, messages = outcomes(events, options, 0)
    assert images[0].sum() > 0 and all(np.array_equal(image, images[0]) for image in images)
    for caller, lines in enumerate(messages):
        assert len(lines) == len(expected), lines
        assert all(
            spelled(part, caller) in line for part, line in zip(expected, lines, strict=True)
        ), lines


@pytest.mark.parametrize("name", sweep(REFUSALS))
def test_the_same_refusal(name):
    events, options, cause = REFUSALS[name]
    for caller, (line,) in enumerate(outcomes(events, options, 2)[1]):
        assert spelled(cause, caller) in line
        assert caller == 0 or "--" not in line
    assert not Path("a.npy").exists()
