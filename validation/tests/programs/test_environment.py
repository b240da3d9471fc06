"""Rows say what really ran, whatever the environment does to the process."""

import json
import os
import re
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import BENCH, GOLDEN, PAPER, TOOL, on_terminal, run

CPUS = os.sched_getaffinity(0)
QUICK = ["--events", 2000, "--repetitions", 1, "--details"]
many_cpus = pytest.mark.skipif(len(CPUS) < 2, reason="one CPU cannot show this")


@pytest.fixture(autouse=True)
def without_the_users_thread_settings(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OMP_PROC_BIND", "OMP_PLACES"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def opencl():
    if not re.search(r"^opencl-tuned +yes +yes +CPU", run(BENCH, "--list").stdout, re.M):
        assert "opencl" not in os.environ.get("STRIPMLEM_REQUIRE", "")
        pytest.skip("no OpenCL CPU device")


def threads_of_rows(text):
    return {int(n) for n in re.findall(r"^\S+[ *]+CPU(?: \d)? +(\d+) .* pass", text, re.M)}


@many_cpus
def test_opencl_workers_get_all_cpus_when_openmp_binds_its_own(opencl):
    command = [BENCH, "--events", "1e5", "--backend", "opencl-tuned", "--repetitions", "100000"]
    environment = os.environ | {"OMP_PROC_BIND": "spread"}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "opencl-tuned" in line)
        masks = [os.sched_getaffinity(int(t)) for t in os.listdir(f"/proc/{process.pid}/task")]
        process.kill()
    assert masks.count(CPUS) >= 2 and any(len(mask) < len(CPUS) for mask in masks)


@many_cpus
@pytest.mark.parametrize("more", [[], ["--threads", 2]])
def test_a_thread_limit_shows_in_every_row(more):
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    done = run(BENCH, *QUICK, *more, "--backend", "all", "--device", "cpu", env=environment)
    assert threads_of_rows(done.stdout) == {1} and ", 1 thread; " in done.stdout


@many_cpus
def test_one_allowed_cpu_shows_in_every_row():
    def confine():
        os.sched_setaffinity(0, [min(CPUS)])

    done = run(BENCH, *QUICK, "--backend", "all", "--device", "cpu", preexec_fn=confine)
    assert threads_of_rows(done.stdout) == {1}


def test_threads_that_openmp_withholds_are_not_reported():
    backends = ["--backend", "reference,omp,omp-simd,simd,simd-cells", "--threads", 4 * len(CPUS)]
    done = run(BENCH, *QUICK, *backends, env=os.environ | {"OMP_DYNAMIC": "true"})
    assert max(threads_of_rows(done.stdout)) <= len(CPUS)


def test_a_busy_machine_is_named_in_the_table_and_the_files():
    spin = "import time\nprint(flush=True)\nt = time.time()\nwhile time.time() < t + 120: pass"
    rivals = [
        subprocess.Popen([sys.executable, "-c", spin], stdout=subprocess.PIPE) for _ in range(3)
    ]
    try:
        for rival in rivals:
            os.sched_setaffinity(rival.pid, [min(CPUS)])
            rival.stdout.readline()
        files = ["--json", "r.json", "--markdown", "r.md"]
        done = run("taskset", "-c", min(CPUS), BENCH, *QUICK, "--backend", "simd", *files)
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()
    assert "busy" in done.stdout and "busy" in Path("r.md").read_text()
    assert re.search(r"\d! ", done.stdout)
    assert "off the CPU" in json.loads(Path("r.json").read_text())["context"]["busy"]


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "FLUX_JOB_SIZE"])
def test_copies_that_mpi_does_not_join_stop(variable):
    copies = os.environ | {variable: "8", "SLURM_PROCID": "3"}
    for command in (
        [BENCH, *QUICK, "--backend", "simd", "--json", "r.json"],
        [TOOL, "simulate", "--events", 10, "-o", "e.npy"],
        [*PAPER, GOLDEN / "events.txt", "-o", "i.npy"],
    ):
        before = os.listdir()
        assert "srun -n 1" in run(*command, env=copies, status=2).stderr
        assert os.listdir() == before
        run(*command, env=copies | {"STRIPMLEM_ALONE": "1"})
        run(*command, env=os.environ | {variable: "1", "SLURM_NTASKS": "8"})


@pytest.mark.parametrize("variable", ["HOME", "XDG_CACHE_HOME", "POCL_CACHE_DIR"])
@pytest.mark.long
def test_opencl_works_without_a_folder_for_its_cache(opencl, variable):
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
    environment |= {variable: "/proc/closed", "TMPDIR": os.getcwd()}
    assert " pass" in run(BENCH, *QUICK, "--backend", "opencl-tuned", env=environment).stdout
    assert os.listdir() == []


@pytest.mark.parametrize("kilobytes", [250_000, 350_000, 500_000])
def test_opencl_is_left_out_under_a_small_address_space(opencl, kilobytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1024 * kilobytes,) * 2)

    if b"__asan_init" in BENCH.read_bytes():
        pytest.skip("AddressSanitizer reserves terabytes")
    done = run(BENCH, *QUICK, "--threads", 2, preexec_fn=limit, timeout=120)
    assert re.search(r"Not run: OpenCL.*ulimit -v", done.stdout) and " pass" in done.stdout


def test_the_programs_start_without_an_opencl_loader():
    assert "libOpenCL" not in run("ldd", BENCH, TOOL).stdout


def test_other_libraries_variables_do_not_reach_a_run():
    Path("mine.txt").write_text("mine")
    variables = {"BENCHMARK_OUT": "mine.txt", "BENCHMARK_LIST_TESTS": "1", "BENCHMARK_FILTER": "x"}
    variables |= {
        "BENCHMARK_REPETITIONS": "3",
        "BENCHMARK_FORMAT": "x",
        "BENCHMARK_MIN_WARMUP_TIME": "999",
    }
    variables |= {"KOKKOS_DEVICE_ID": "1", "KOKKOS_NUM_THREADS": "7"}
    done = run(BENCH, "--events", 100, "--repetitions", 1, env=os.environ | variables)
    assert "FAIL" not in done.stdout and "SIMD makes" in done.stdout
    assert Path("mine.txt").read_text() == "mine"


@many_cpus
@pytest.mark.parametrize("value", ["", " "])
def test_an_empty_omp_num_threads_leaves_the_quota_in_force(value):
    # In its own namespaces, the program sees a control group with a quota of one CPU.
    confined = ["unshare", "-rm", "sh", "-c"]
    quota = "mount -t tmpfs none /sys/fs/cgroup && cd /sys/fs/cgroup && mkdir cpu"
    quota += " && echo 1000 1000 | tee cpu.max >cpu/cpu.max"
    if not shutil.which("unshare") or subprocess.run([*confined, quota]).returncode:
        pytest.skip("it needs user namespaces")
    command = [*confined, quota + ' && exec "$@"', "sh", BENCH, *QUICK, "--backend", "omp"]
    assert ", 1 thread; " in run(*command, env=os.environ | {"OMP_NUM_THREADS": value}).stdout


def test_a_dumb_terminal_gets_no_escape_codes():
    command = [BENCH, *QUICK, "--backend", "omp"]
    assert "\x1b" in on_terminal(command, 80) and "\x1b" not in on_terminal(
        command, 80, term="dumb"
    )


def test_a_cpu_without_aes_has_the_simd_rows():
    if not (shutil.which("qemu-x86_64") and os.uname().machine == "x86_64"):
        pytest.skip("it needs qemu-user on x86-64")
    emulator = ["qemu-x86_64", "-cpu", "Haswell,-aes,-pclmulqdq"]
    assert (
        ", AVX2, " in run(*emulator, BENCH, *QUICK, "--backend", "simd,simd-warp,simd-cells").stdout
    )
