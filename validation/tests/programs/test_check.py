"""stripmlem-check, on this machine and on a mock GPU."""

import getpass
import json
import os
import re
import socket
import sys
import tarfile
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, run

CHECK = BUILD / "stripmlem-check"
MOCK_CHECK = BUILD / "validation/tests/mock_check"
SMALL = ["--events", 100, "--minutes", 60, "-o", "a.tar.gz"]


def files_of(path):
    with tarfile.open(path) as archive:
        members = [member for member in archive if member.isfile()]
        assert not any(member.uname or member.uid for member in members)
        return {Path(m.name).name: archive.extractfile(m).read().decode() for m in members}


def with_tools(**scripts):
    """An environment with a mock GPU for CUDA, and with these programs."""
    Path("bin").mkdir()
    for name, text in scripts.items():
        tool = Path("bin", name.replace("_", "-"))
        tool.write_text(f"#!/bin/sh\n{text}\n")
        tool.chmod(0o755)
    path = f"{Path('bin').resolve()}:{os.environ['PATH']}"
    return os.environ | {"PATH": path, "STRIPMLEM_MOCK_APIS": "CUDA"}


@pytest.mark.long
def test_the_archive_has_no_names_and_becomes_a_results_page():
    lines = run(CHECK, *SMALL).stdout.splitlines()[1:]
    steps = ["machine", "conformance", "benchmark", "sanitizer", "profile"]
    assert [line.split()[0] for line in lines] == steps
    assert all(" passed: " in line for line in lines[:3]) and "table up to 1000" in lines[2]
    files = files_of("a.tar.gz")
    assert "simd-warp" in files["machine.txt"] and "passed" in files["conformance.txt"]
    for name in re.findall(r"(?m)^(opencl-\w+) +\w+ +\w+ +CPU", files["machine.txt"]):
        assert f"conformance {name} " in files["conformance.txt"] or "no GPU" not in lines[0]
    assert json.loads(files["benchmark.json"])["context"]["host_name"] == ""
    logs = "".join(text for name, text in files.items() if name.endswith(".txt"))
    assert str(BUILD) not in logs and "stripmlem-check-" not in logs
    for name in (getpass.getuser(), socket.gethostname()):
        assert len(name) < 3 or not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", logs)

    add = [sys.executable, "-B", ROOT / "scripts/measure.py", "box", "--results", ".", "--archive"]
    assert "no whole archive" in run(*add, ROOT / "README.md", status=2).stderr
    run(*add, "a.tar.gz")
    assert Path("README.md").read_text().count("| measured | ") >= 10
    assert Path("answer.png").exists()
    assert "exists" in run(CHECK, *SMALL, status=2).stderr


@pytest.mark.long
def test_a_schedule_that_faults_is_named_and_the_other_steps_are_kept():
    environment = with_tools(compute_sanitizer='shift 4; exec "$@"', ncu='shift 10; exec "$@"')
    done = run(
        MOCK_CHECK, *SMALL, env=environment | {"STRIPMLEM_MOCK_FAULT": "cuda-warp"}, status=1
    )
    assert re.search(
        r"conformance +failed: cuda-warp: .*illegal memory.*; 7 back ends pass", done.stdout
    )
    assert re.search(r"benchmark +passed: .*without cuda-warp;", done.stdout)
    assert re.findall(r"failed: cuda-warp: .*; (\d) back ends pass", done.stdout) == ["7", "5", "4"]
    files = files_of("a.tar.gz")
    assert "cuda-cells/100/" in files["benchmark.json"]
    assert "--tool racecheck" in files["sanitizer.txt"]
    assert re.search("racecheck .* cuda-warp-noshuffle", files["sanitizer.txt"])
    assert "--clock-control none" in files["profile.txt"]
    assert "--print-details all" in files["profile.txt"]


RACE = "========= RACECHECK SUMMARY: 1 hazard displayed (0 errors, 1 warning)"
NO_RACE = "========= RACECHECK SUMMARY: 0 hazards displayed (0 errors, 0 warnings)"
WDDM = "========= Error: Failed to initialize WDDM debugger interface."
BUSY = "==ERROR== Profiling failed because a driver resource was unavailable."
NOTHING = "==WARNING== No kernels were profiled."


@pytest.mark.parametrize(
    ("step", "script", "verdict"),
    [
        ("sanitizer", f"[ $2 = memcheck ] || echo '{RACE}'", f"failed: cuda-cells: {RACE}"),
        ("sanitizer", f"echo '{NO_RACE}'", "passed: 6 back ends"),
        (
            "sanitizer",
            f"echo '{WDDM}'; echo 1 error; exit 1",
            f"skipped: the tool cannot attach: {WDDM}",
        ),
        ("profile", f"echo '{BUSY}'; exit 9", f"skipped: the tool cannot attach: {BUSY}"),
        ("profile", f"echo '{NOTHING}'", f"skipped: the tool cannot attach: {NOTHING}"),
        ("profile", f"case $* in *probe*) ;; *) echo '{NOTHING}';; esac", "failed: cuda-cells"),
    ],
)
def test_the_verdicts_on_nvidias_tools(step, script, verdict):
    environment = with_tools(compute_sanitizer=script, ncu=script)
    status = int(verdict.startswith("failed"))
    assert (
        f"{step:12} {verdict}"
        in run(MOCK_CHECK, *SMALL, "--only", step, env=environment, status=status).stdout
    )


def test_a_gpu_that_cannot_be_used_fails_with_the_reason():
    environment = with_tools() | {"STRIPMLEM_MOCK_NO_CODE": "HIP"}
    done = run(MOCK_CHECK, *SMALL, "--only", "machine", env=environment, status=1)
    assert "failed: a GPU cannot be used by HIP: no code for sm_35" in done.stdout


@pytest.mark.long
def test_a_hang_fails_its_back_end_which_then_stays_out_of_the_benchmark():
    # It outlasts its step's share of the budget.
    environment = with_tools(compute_sanitizer="", ncu="") | {"STRIPMLEM_MOCK_HANG": "cuda-thread"}
    flags = ["--events", 100, "--minutes", 0.9, "--job-seconds", 20, "-o", "a.tar.gz"]
    done = run(MOCK_CHECK, *flags, env=environment, status=1)
    assert "conformance  failed: cuda-thread: it did not finish in time" in done.stdout
    assert "cuda-thread" not in files_of("a.tar.gz")["benchmark.txt"].split("\n")[1]


@pytest.mark.long
def test_the_other_sizes_leave_a_gpu_apis_cpu_device_out():
    environment = with_tools() | {"STRIPMLEM_MOCK_APIS": "OpenCL", "STRIPMLEM_MOCK_CPU": "OpenCL"}
    run(MOCK_CHECK, *SMALL, "--only", "benchmark", env=environment)
    sizes = files_of("a.tar.gz")["sizes.json"]
    assert "opencl-warp/200/device:0" in sizes and "Mock CPU" not in sizes


def test_one_step_can_be_repeated():
    done = run(CHECK, "--only", "machine", "-o", "a.tar.gz")
    assert "machine      passed" in done.stdout and "conformance" not in done.stdout
    assert "simd-warp" in files_of("a.tar.gz")["machine.txt"]


@pytest.mark.long
def test_a_step_that_outlasts_the_budget_is_ended():
    flags = ["--only", "profile", "--minutes", 0.2, "-o", "a.tar.gz"]
    done = run(MOCK_CHECK, *flags, env=with_tools(ncu="sleep 1000"), timeout=600)
    assert re.search(r"profile +skipped: no time", done.stdout) and "benchmark" not in done.stdout


def test_nvidias_opencl_library_is_registered():
    environment = with_tools(ncu='cat "$OCL_ICD_VENDORS"*.icd /etc/OpenCL/vendors/*; true')
    environment.pop("OCL_ICD_VENDORS", None)
    run("cc", "-shared", "-x", "c", os.devnull, "-o", "libnvidia-opencl.so.1")
    run(MOCK_CHECK, *SMALL, "--only", "profile", env=environment | {"LD_LIBRARY_PATH": os.getcwd()})
    assert "libnvidia-opencl.so" in files_of("a.tar.gz")["profile.txt"]
