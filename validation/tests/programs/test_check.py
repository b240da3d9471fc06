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
    environment = with_tools(compute_sanitizer='shift 4; exec "$@"', ncu='shift 8; exec "$@"')
    done = run(
        MOCK_CHECK, *SMALL, env=environment | {"STRIPMLEM_MOCK_FAULT": "cuda-warp"}, status=1
    )
    assert re.search(
        r"conformance +failed: cuda-warp: .*illegal memory.*; 6 back ends pass", done.stdout
    )
    assert re.search(r"benchmark +passed: .*without cuda-warp;", done.stdout)
    assert len(re.findall(r"failed: cuda-warp: .*; 3 back ends pass", done.stdout)) == 2
    files = files_of("a.tar.gz")
    assert "cuda-cells/100/" in files["benchmark.json"]
    assert "--tool racecheck" in files["sanitizer.txt"]
    assert "--clock-control none" in files["profile.txt"]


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
