"""bench with mock GPUs, whose times are invented."""

import csv
import json
import os
import re
from pathlib import Path

import pytest
from conftest import MOCK_BENCH, markdown, run, screen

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
    assert re.search(r"any order +simd-warp +\S+ +cuda-scanline", text) and "No GPU" not in text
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


def closing_lines(text):
    """The paper's table and the GPU's lead, without their layout."""
    lines = (
        " ".join(line.replace("|", " ").replace("\\", "").split()) for line in text.splitlines()
    )
    starts = ("published ", "measured ", "the paper's code ", "optimised, ", "sorted events ")
    return [
        line for line in lines if line.startswith((*starts, "another algorithm ", "peak FLOP/s "))
    ]


@pytest.mark.parametrize(
    ("apis", "wrong", "shown"),
    [
        ("SYCL,OpenCL", "", "sycl-warp"),
        ("CUDA,OpenCL", "cuda-warp", "opencl-warp"),
        ("CUDA", "cuda-warp", "cuda-warp FAIL"),
    ],
)
def test_the_terminal_the_markdown_and_the_report_show_the_same_tables(apis, wrong, shown):
    names = [
        f"{api}-{schedule}" for api in apis.lower().split(",") for schedule in ("warp", "scanline")
    ]
    flags = [
        "--backend",
        ",".join(["omp", "simd-warp", *names]),
        "--json",
        "r.json",
        "--markdown",
        "r.md",
    ]
    done = run(*QUICK, *flags, env=mocks(APIS=apis, WRONG=wrong), status=int(bool(wrong)))
    lines = closing_lines(done.stdout)
    assert len(lines) == 5 and shown in lines[2]
    assert closing_lines(Path("r.md").read_text()) == lines == closing_lines(markdown("r.json"))
    # Releases before 3.0.0 did not mark the rows.
    Path("old.json").write_text(Path("r.json").read_text().replace("in_conclusions", "unknown"))
    assert closing_lines(markdown("old.json")) == lines


def test_a_gpu_that_cannot_be_used_gets_a_line_with_the_cause():
    Path("pci/0").mkdir(parents=True)
    Path("pci/0/vendor").write_text("0x1002\n")
    Path("pci/0/class").write_text("0x120000\n")
    environment = mocks(APIS="", NO_CODE="CUDA") | {"STRIPMLEM_PCI_DEVICES": "pci"}
    text = run(*QUICK, env=environment).stdout
    assert "\nNot run: CUDA: no code for sm_35; build it\n" in text
    assert "\nNot run: HIP: no mock; install a driver\n" in text
    assert re.search(r"Not run: Kokkos, (MPI, )?OpenCL, SYCL\. --details", text)
    Path("pci/0/vendor").write_text("0x10de\n")
    text = run(*QUICK, env=mocks(APIS="") | {"STRIPMLEM_PCI_DEVICES": "pci"}).stdout
    assert "\nNot run: CUDA: no mock; install a driver\n" in text and "HIP: no mock" not in text
