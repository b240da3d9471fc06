import importlib.util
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
from conftest import GOLDEN, ROOT, TOOL, module, reconstruct, run

stripmlem = module()
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "MPLBACKEND": "agg"}
EVENTS = np.loadtxt(GOLDEN / "events.txt")


def image_of(events, **options):
    return reconstruct(events, iterations=2, bitwise=True, **options).image


@pytest.mark.parametrize("model", ["paper", "fiducial", "binned"])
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
    reconstruct(events, iterations=1)
    assert tracemalloc.get_traced_memory()[1] < events.nbytes / 4
    tracemalloc.stop()


def test_start_and_callback():
    seen = {}
    last = reconstruct(EVENTS, iterations=5, bitwise=True, callback=seen.__setitem__)
    assert list(seen) == [1, 2, 3, 4, 5] and np.array_equal(seen[5].image, last.image)
    assert np.array_equal(image_of(EVENTS, start=seen[3].image.tolist()), last.image)
    with pytest.raises(ZeroDivisionError):
        reconstruct(EVENTS, callback=lambda iteration, result: 1 / 0)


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
    reconstruct(events, iterations=2, backend="reference")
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
stripmlem.reconstruct(events, scanner=stripmlem.Scanner(), iterations=10**9)"""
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
stripmlem.reconstruct(stripmlem.simulate(1000), scanner=stripmlem.Scanner())
assert state() == before"""
    run(sys.executable, "-c", code, env=ENVIRONMENT | {"OMP_PROC_BIND": "spread"})


def test_the_manual_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    run(sys.executable, "-c", "".join(blocks).replace("1_000_000", "5000"), env=ENVIRONMENT)
    assert Path("activity.png").stat().st_size > 1000


def python(code, **options):
    return run(sys.executable, "-c", code, env=ENVIRONMENT, timeout=300, **options)


@pytest.mark.parametrize("model", ["paper", "binned"])
def test_a_forked_pool_gets_the_same_image(model):
    python(f"""import multiprocessing, stripmlem
def image(seed):
    events = stripmlem.simulate(50_000, seed=seed)
    options = dict(iterations=2, bitwise=True, threads=3, model="{model}")
    return stripmlem.reconstruct(events, scanner=stripmlem.Scanner(), **options).image
first = image(1)
with multiprocessing.get_context("fork").Pool(2) as pool:
    assert all((other == first).all() for other in pool.map(image, [1, 1]))""")


def test_a_runtime_that_a_fork_breaks_names_spawn():
    if not {backend.name: backend for backend in stripmlem.backends()}["opencl-tuned"].devices:
        pytest.skip("no OpenCL device")
    done = python(
        """import multiprocessing, stripmlem
def image(_):
    events, scanner = stripmlem.simulate(500), stripmlem.Scanner()
    return stripmlem.reconstruct(events, scanner=scanner, iterations=1, backend="opencl-tuned")
image(0)
multiprocessing.get_context("fork").Pool(1).map(image, [0])""",
        status=1,
    )
    assert "spawn" in done.stderr.splitlines()[-1]


def tables(columns):
    yield columns
    yield np.rec.fromarrays(list(columns.values()), names=list(columns))
    yield importlib.import_module("pandas").DataFrame(columns)
    for name, make in (("polars", "DataFrame"), ("pyarrow", "table")):
        if importlib.util.find_spec(name):
            yield getattr(importlib.import_module(name), make)(columns)


def test_columns_are_found_by_name():
    z_u, z_d, dl = EVENTS.T
    right = image_of(EVENTS)
    for table in tables({"dl": dl, "run": ["a"] * 2000, "Z_U [mm]": z_u, "z_d": z_d}):
        assert np.array_equal(image_of(table), right)
    for table in tables({"dl [m]": dl / 1000, "z_d [m]": z_d / 1000, "z_u [m]": z_u / 1000}):
        assert np.allclose(image_of(table), right, atol=0.05)
    for table in tables({"dl": dl, "z_u": z_u, "z": z_d}):
        with pytest.raises(ValueError, match="z_u, z_d and dl"):
            image_of(table)
    for table in tables({"a": z_u, "b": z_d, "c": dl}):
        with pytest.warns(UserWarning, match="in that order"):
            assert np.array_equal(image_of(table), right)
    assert np.array_equal(image_of(importlib.import_module("pandas").DataFrame(EVENTS)), right)


def test_a_phantom_takes_the_cfg_beside_it():
    Path("p.txt").write_text("ellipse 0.01 0 0.2 0.1 30 1\n")
    Path("p.cfg").write_text("--radius=0.4\n--s-pixel=0.02\n--colour=red\n")
    run(TOOL, "simulate", "--events", 500, "--phantom", "p.txt", "-o", "e.npy")
    with pytest.warns(UserWarning, match="'--colour=red' is ignored"):
        assert np.array_equal(stripmlem.simulate(500, phantom="p.txt"), np.load("e.npy"))
    assert stripmlem.read_scanner("p.txt") == stripmlem.read_events("e.npy").scanner


@pytest.mark.parametrize(
    "call",
    ["reconstruct(events, scanner=scanner, iterations=10**9, callback=max_of)", "simulate(10**6)"],
)
def test_an_exit_beside_a_daemon_thread_is_clean(call):
    done = python(f"""import threading, time, stripmlem
events, scanner = stripmlem.simulate(20_000), stripmlem.Scanner()
def max_of(iteration, result):
    time.sleep(0.001)
def work():
    while True:
        stripmlem.{call}
threading.Thread(target=work, daemon=True).start()
time.sleep(0.4)""")
    assert done.stderr == ""


def test_the_thread_limit_in_force_at_each_call_counts():
    code = """import os, stripmlem, threadpoolctl
events = stripmlem.simulate(50_000, threads=1)
def threads_after(limit):
    with threadpoolctl.threadpool_limits(limit, "openmp"):
        stripmlem.reconstruct(events, scanner=stripmlem.Scanner(), iterations=1, device="cpu")
    return len(os.listdir("/proc/self/task"))
few = threads_after(2)
assert threads_after(5) == few + 3"""
    run(sys.executable, "-c", code, env=ENVIRONMENT | {"OMP_NUM_THREADS": "2"})


def test_opencl_leaves_the_signal_handlers():
    python("""import contextlib, os, signal, stripmlem
numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2, signal.SIGQUIT]
caught = []
for number in numbers:
    signal.signal(number, lambda number, frame: caught.append(number))
stripmlem.backends()
with contextlib.suppress(ValueError):
    events, scanner = stripmlem.simulate(100), stripmlem.Scanner()
    stripmlem.reconstruct(events, scanner=scanner, iterations=1, backend="opencl-tuned")
for number in numbers:
    signal.raise_signal(number)
assert caught == numbers""")


def test_numbers_switches_and_names_in_any_spelling():
    for switch in (1, np.True_):
        assert np.array_equal(
            reconstruct(EVENTS, iterations=2.0, bitwise=switch).image, image_of(EVENTS)
        )
    assert stripmlem.Scanner(n_y=65.0, n_z=np.int64(7), pixel=np.float32(4)).shape == (65, 7)
    with pytest.raises(ValueError, match="n_y is 6.5"):
        stripmlem.Scanner(n_y=6.5)
    name = os.fsdecode(b"caf\xe9 --sigma-z.npy")
    with pytest.raises(ValueError, match="caf.+ --sigma-z.npy: No such file"):
        stripmlem.read_events(name)
    np.save(name, EVENTS / 1000)
    with pytest.raises(ValueError, match=' --sigma-z.npy.* give unit="m"'):
        stripmlem.read_events(os.fsencode(name))
    assert len(stripmlem.read_events(Path(name), unit="m").events) == 2000


def test_events_in_pieces_and_from_files():
    np.save("e.npy", EVENTS[500:].astype("f4"))
    pieces = stripmlem.Reconstructor(scanner=stripmlem.Scanner(), iterations=2, bitwise=True)
    pieces.add(EVENTS[:500])
    assert pieces.run().used == 500
    pieces.read("e.npy")
    assert np.array_equal(pieces.run().image, image_of(EVENTS, model="binned"))


def test_the_module_does_without_libpng():
    """The wheels could not link its static library."""
    (library,) = Path(stripmlem.__file__).parent.glob("_core*.so")
    assert " png_" not in run("nm", "--dynamic", library).stdout
