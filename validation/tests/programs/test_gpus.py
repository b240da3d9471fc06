"""bench with mock GPUs, whose times are invented."""

import csv
import json
import os
import re
from pathlib import Path

import pytest
from conftest import MOCK_BENCH, run, screen

QUICK = [MOCK_BENCH, "--events", "1e3", "--repetitions", 1]


def mocks(**variables):
    return os.environ | {f"STRIPMLEM_MOCK_{name}": value for name, value in variables.items()}


@pytest.mark.long
def test_three_apis_fit_forty_lines_and_are_paired():
    command = [*QUICK, "--json", "r.json"]
    lines = screen(command, env=mocks(APIS="CUDA,OpenCL,Kokkos"))
    assert len(lines) < 40 and max(map(len, lines)) <= 80
    text = "\n".join(lines)
    assert re.search(r"^schedule +CUDA +Kokkos +OpenCL\nthread ", text, re.M)
    assert "With the paper's schedule, cuda-warp is " in text and "No GPU" not in text
    entries = json.loads(Path("r.json").read_text())["benchmarks"]
    assert {r["round"] for entry in entries for r in entry.get("rounds", ())} == {0}


def test_a_device_fault_fails_one_row_and_the_rest_of_its_api_does_not_run():
    backends = "simd,cuda-thread,cuda-warp,cuda-tuned,opencl-warp"
    flags = ["--events", "2e3", "--backend", backends, "--csv", "r.csv", "--details"]
    text = run(*QUICK, *flags, env=mocks(FAULT="cuda-warp"), status=1).stdout
    with open("r.csv") as file:
        found = [(row["backend"], row["result"][:4]) for row in csv.DictReader(file)]
    others = [("simd", "pass"), ("opencl-warp", "pass")]
    assert found == [others[0], ("cuda-warp", "FAIL"), others[1], *others]
    assert "cuda-warp failed: an illegal memory access" in text and "another process" not in text
    assert (
        "Not run: cuda-thread, cuda-tuned: the device is unusable after the fault in cuda-warp"
        in text
    )


def test_a_race_that_the_tuner_finds_fails_its_row():
    done = run(*QUICK, "--backend", "cuda-warp,cuda-tuned", env=mocks(RACE="cuda-tuned"), status=1)
    assert "cuda-tuned failed: a launch gave another image" in done.stdout
