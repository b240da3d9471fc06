import importlib
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from conftest import BUILD, GOLDEN, ROOT, TOOL, run

sys.path.insert(0, str(BUILD / "python"))
stripmlem = importlib.import_module("stripmlem")
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "MPLBACKEND": "agg"}
EVENTS = np.loadtxt(GOLDEN / "events.txt")


def image_of(events, **options):
    return stripmlem.reconstruct(events, iterations=2, bitwise=True, **options).image


@pytest.mark.parametrize("model", ["paper", "fiducial"])
def test_the_module_gives_what_the_programs_give(model):
    run(TOOL, "simulate", "--events", 5000, "--seed", 3, "--pixel", 5, "-o", "e.npy")
    files = ["-o", "i.npy", "--activity", "a.npy", "--sensitivity", "s.npy"]
    done = run(TOOL, "reconstruct", "e.npy", "--bitwise", "--model", model, *files)
    scanner = stripmlem.Scanner(pixel=5)
    events = stripmlem.simulate(5e3, scanner=scanner, seed=3)
    assert events.dtype == np.float32 and np.array_equal(events, np.load("e.npy"))
    data = stripmlem.read_events(Path("e.npy"))
    assert np.array_equal(data.events, events) and data.scanner == scanner
    result = stripmlem.reconstruct(
        events, scanner=scanner, backend="simd", bitwise=True, model=model
    )
    for name, array in (("i", result.image), ("a", result.activity), ("s", result.sensitivity)):
        assert np.array_equal(array, np.load(f"{name}.npy"))
    assert f"log-likelihood  {result.log_likelihood:.10g}" in done.stdout
    assert result.used + result.left_out == 5000 and (result.left_out > 0) == (model == "fiducial")
    assert pickle.loads(pickle.dumps(scanner)) == scanner and scanner.shape == result.image.shape


def test_any_real_array_like_is_accepted():
    whole = EVENTS.round()
    frozen = whole.astype("f4")
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"x" + frozen.tobytes(), "f4", offset=1).reshape(-1, 3)
    forms = [whole.astype(t) for t in ("f2", ">f4", "f8", "g", "i2", "O")]
    forms += [np.asfortranarray(whole), whole.repeat(2, axis=0)[::2], whole.tolist(), unaligned]
    for form in forms:
        assert np.array_equal(image_of(form), image_of(frozen))


def test_contiguous_float32_is_not_copied():
    events = stripmlem.simulate(300_000)
    tracemalloc.start()
    stripmlem.reconstruct(events, iterations=1)
    assert tracemalloc.get_traced_memory()[1] < events.nbytes / 4
    tracemalloc.stop()


def test_start_and_callback():
    seen = {}
    last = stripmlem.reconstruct(EVENTS, iterations=5, bitwise=True, callback=seen.__setitem__)
    assert list(seen) == [1, 2, 3, 4, 5] and np.array_equal(seen[5].image, last.image)
    assert np.array_equal(image_of(EVENTS, start=seen[3].image.tolist()), last.image)
    with pytest.raises(ZeroDivisionError):
        stripmlem.reconstruct(EVENTS, callback=lambda iteration, result: 1 / 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: image_of(EVENTS.T), "shape (3, 2000)"),
        (lambda: image_of(np.empty((0, 3))), "shape (0, 3)"),
        (lambda: image_of([[1, 2, 3], [1, np.nan, 3]]), "event 2 is (1, nan, 3)"),
        (lambda: image_of([[1e300, 2, 3]], model="fiducial"), "finite"),
        (lambda: image_of(EVENTS.astype(complex)), "real numbers"),
        (lambda: image_of(np.ma.masked_greater(EVENTS, 100)), "masked"),
        (lambda: image_of(EVENTS, start=np.ones((3, 3))), "(65, 75)"),
        (lambda: image_of(EVENTS, start=-np.ones((65, 75))), "not negative"),
        (lambda: image_of(EVENTS, start=np.zeros((65, 75))), "no event reaches"),
        (lambda: image_of(EVENTS, backend="metal"), "backend 'metal' is unknown"),
        (lambda: image_of(EVENTS, device=9), "matches no device"),
        (lambda: image_of(EVENTS, model="best"), "paper, fiducial"),
        (lambda: stripmlem.Scanner(sigma_z=-1), "sigma_z is -1"),
        (lambda: stripmlem.simulate(0.5), "whole number"),
        (lambda: stripmlem.read_events("none.npy"), "No such file"),
    ],
)
def test_bad_arguments_raise_value_error(call, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        call()


def test_backends_are_listed_with_devices_or_a_reason():
    listed = {backend.name: backend for backend in stripmlem.backends()}
    assert listed["simd-cells"].devices and listed["simd"].bitwise and "cuda-tuned" in listed
    assert all(bool(backend.devices) != bool(backend.unavailable) for backend in listed.values())


def test_other_threads_run_meanwhile():
    """Without a switch of threads by time, only a released lock lets the other one count."""
    events, counts, done = stripmlem.simulate(100_000), [0], threading.Event()

    def count():
        while not done.wait(0.001):
            counts[0] += 1

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    counter = threading.Thread(target=count)
    counter.start()
    stripmlem.reconstruct(events, iterations=2, backend="reference")
    meanwhile = counts[0]
    done.set()
    counter.join()
    sys.setswitchinterval(interval)
    assert meanwhile > 3


def test_ctrl_c_stops_a_reconstruction():
    code = """import signal, stripmlem
signal.signal(signal.SIGINT, signal.default_int_handler)
events = stripmlem.simulate(10_000)
print(flush=True)
stripmlem.reconstruct(events, iterations=10**9, backend="simd")"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=ENVIRONMENT, **pipes) as process:
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_the_process_is_left_as_it_was():
    code = """import os, numpy
def state():
    return os.sched_getaffinity(0), numpy.float32(1e-40) * numpy.float32(0.5) > 0
before, threads = state(), os.listdir("/proc/self/task")
import stripmlem
assert state() == before and os.listdir("/proc/self/task") == threads
stripmlem.reconstruct(stripmlem.simulate(1000))
assert state() == before"""
    run(sys.executable, "-c", code, env=ENVIRONMENT | {"OMP_PROC_BIND": "spread"})


def test_the_manual_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    run(sys.executable, "-c", "".join(blocks).replace("1_000_000", "5000"), env=ENVIRONMENT)
    assert Path("activity.png").stat().st_size > 1000
