import csv
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, GOLDEN, ROOT, on_terminal, run, screen

CPU = "reference,omp,omp-simd,simd"


def test_default_run_and_its_files():
    files = ["--json", "r.json", "--csv", "r.csv", "--markdown", "r.md"]
    done = run(BENCH, "--events", "2000,1e3", "--repetitions", 5, "--seed", 9, *files)
    assert (
        len(re.findall(r"^(omp|omp-warp|simd-warp|omp-simd|simd) .* pass", done.stdout, re.M)) == 10
    )
    assert re.search(r"^simd-cells \* .* pass", done.stdout, re.M)
    assert "* Another algorithm" in done.stdout
    assert "\r" not in done.stderr and "| omp-simd | CPU |" in Path("r.md").read_text()

    report = json.loads(Path("r.json").read_text())
    assert report["context"]["peak_gflops"] > 0 and report["context"]["seed"] == "9"
    for key in (
        "cpu",
        "threads",
        "affinity",
        "compiler",
        "flags",
        "libraries",
        "commit",
        "scanner",
    ):
        assert report["context"][key]
    *samples, median = [b for b in report["benchmarks"] if b["name"].startswith("simd/2000/")]
    assert len(samples) == 5
    assert median["real_time"] == pytest.approx(np.median([b["real_time"] for b in samples]))
    flops = np.median(np.log([r["peak_gflops"] * 1e6 * r["ms"] for r in median["rounds"]]))
    assert median["cost"] == pytest.approx(np.exp(flops) / median["pixels"])
    assert median["image_ms"] == pytest.approx(median["setup_ms"] + 25 * median["median_ms"])
    omp = next(b for b in report["benchmarks"] if re.match("omp/2000/.*_median", b["name"]))
    assert median["speedup"] == pytest.approx(omp["median_ms"] / median["median_ms"])

    with open("r.csv") as file:
        rows = {(row["backend"], row["events"]): row for row in csv.DictReader(file)}
    assert float(rows["simd", "2000"]["median_ms"]) == pytest.approx(median["median_ms"], rel=1e-5)
    assert rows["omp", "1000"]["speedup"] == rows["simd", "1000"]["vs_simd"] == "1"
    for ratio in ("speedup", "vs_simd"):
        low, middle, high = (
            float(rows["omp-warp", "1000"][ratio + end]) for end in ("_low", "", "_high")
        )
        assert low <= middle <= high and low < high


@pytest.mark.parametrize("name", ["e.bin", "e.txt"])
def test_input_in_the_forms_of_j_pet_mlem(name):
    metres = np.loadtxt(GOLDEN / "events.txt") / 1000
    metres.astype("<f4").tofile("e.bin")
    np.savetxt("e.txt", metres)
    Path("e.cfg").write_text("--radius=0.13\n--length=0.3\n--n-z-pixels=40\n--output=e.bin\n")
    done = run(BENCH, "--input", name, "--backend", CPU, "--repetitions", 1)
    assert "pixel 10, sigma_z 15, sigma_dl 60 mm; 26 x 40 pixels" in done.stdout
    assert done.stdout.count(" pass") == 4


def test_bitwise_shows_one_digest_and_names_back_ends_without_it():
    done = run(
        BENCH, "--events", 1000, "--bitwise", "--backend", "all", "--repetitions", 1, "--details"
    )
    digests = re.findall(r" ([0-9a-f]{16})$", done.stdout, re.M)
    assert len(digests) >= 3 and len(set(digests)) == 1
    assert re.search(r"Not run: reference.*no bitwise mode", done.stdout)


def test_paper_layout():
    flags = ["--events", "1e3,1e4", "--backend", "omp,simd-warp", "--repetitions", 1]
    table = run(BENCH, "--paper", *flags).stdout.split("as in Table 1")[1]
    assert re.search(r"\npublished +1e7 +11.83 +0.69 +0.47 +25x\n", table)
    assert len(re.findall(r"\nmeasured +\w+ +[\d.!]+ +- +- +-(?=\n)", table)) == 2


def test_a_run_without_a_gpu_fits_one_screen_and_ends_with_the_answer():
    lines = screen([BENCH, "--events", "1e4", "--device", "cpu", "--repetitions", 4])
    others = sum(bool(re.match("(sycl|opencl|kokkos)-", line)) for line in lines)
    assert len(lines) - others <= 21 and lines[-1].endswith("as fast here. No GPU was measured.")


def test_a_missing_driver_is_an_error_only_when_named():
    hidden = os.environ | {"OCL_ICD_VENDORS": os.getcwd(), "CUDA_VISIBLE_DEVICES": ""}
    listing = run(BENCH, "--list", env=hidden).stdout
    assert re.search(r"^opencl-tuned .*unavailable: .*install", listing, re.M)
    assert re.search(r"^cuda-warp-nocache .*unavailable", listing, re.M)
    assert "Not run: OpenCL: " in run(BENCH, "--events", 10, "--details", env=hidden).stdout
    named = run(BENCH, "--events", 10, "--backend", "opencl-warp", env=hidden, status=2)
    assert "opencl-warp cannot run" in named.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--events"),
        *((f"--events {n}", "whole number") for n in ("0", "-5", "1.5", "abc", "1e7,")),
        ("--events 1e13", "memory"),
        *((f"--events 1e7 --radius {x}", "--radius") for x in ("0", "-1", "nan")),
        ("--events 1e7 --pixel 0.01", "4096"),
        ("--events 1e7 --sigma-z 200", "expansion"),
        ("--events 1e7 --backend metal", "omp-simd"),
        ("--events 1e7 --device 42", "choose from"),
        ("--events 1e7 --backend simd --device gpu", "choose from: 0"),
        ("--events 1e7 --isa mmx", "choose from"),
        *((f"--events 1e7 --threads {n}", "to 4096") for n in (0, 4097)),
        ("--events 1e7 --repetitions 1000001", "to 1e6"),
        ("--events 1e7 --repetitions 1e5 --json r.json", "at most 100000 samples"),
        ("--events 1e7 --relative-to metal", "names no row"),
        ("--events 1e7 --fail-above 5", "needs --relative-to"),
        ("--events 1e7 --relative-to simd --fail-above 5", "needs a --plugin"),
        ("--events 1e7 --backend reference --bitwise", "no bitwise mode"),
        ("--events 1e7 --json none/r.json", "cannot write"),
        ("--events 1e7 --json r --csv r", "two outputs"),
        ("--events 1e7 --fast", "--fast"),
        ("--paper --pixel 2", "--paper"),
        ("--input none.bin", "No such file"),
        ("--input empty.txt", "empty"),
        ("--input cut.bin", "truncated"),
        ("--input cut.bin --json cut.bin", "is an input"),
    ],
)
def test_bad_input_exits_2_before_any_work(arguments, cause):
    Path("empty.txt").touch()
    Path("cut.bin").write_bytes(np.ones(10, "<f4").tobytes())
    done = run(BENCH, *arguments.split(), status=2)
    assert cause in done.stderr and done.stdout == ""
    assert sorted(os.listdir()) == ["cut.bin", "empty.txt"]


def test_the_documented_digest_of_one_iteration():
    done = run(BENCH, "--events", "1e5", "--bitwise", "--backend", "simd", "--repetitions", 1)
    (digest,) = re.findall(r" ([0-9a-f]{16})$", done.stdout, re.M)
    assert digest in (ROOT / "docs/bitwise.md").read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--events", "1e4", "--repetitions", "2", "--details"],
        ["--list"],
        ["--paper", "--events", "2000", "--bitwise", "--repetitions", "1"],
    ],
)
def test_no_line_is_wider_than_a_terminal(arguments):
    lines = re.split("[\r\n]+", on_terminal([BENCH, *arguments], 80).replace("\x1b[K", ""))
    assert 60 < max(map(len, lines)) <= 80


def test_a_terminal_without_a_size_is_a_log():
    shown = on_terminal(
        [BENCH, "--events", 100, "--repetitions", 1, "--backend", "omp", "--details"], 0
    )
    assert "\x1b" not in shown and re.search("^back end .* Mevents/s .* ULP +check", shown, re.M)
