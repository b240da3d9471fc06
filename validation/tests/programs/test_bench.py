import contextlib
import csv
import fcntl
import json
import os
import pty
import re
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, GOLDEN, ROOT, run

CPU = "reference,omp,omp-simd,simd"


def test_default_run_and_its_files():
    files = ["--json", "r.json", "--csv", "r.csv", "--markdown", "r.md"]
    done = run(BENCH, "--events", "2000,1e3", "--repetitions", 3, "--seed", 9, *files)
    assert len(re.findall(r"^(omp|omp-simd|simd) .* pass", done.stdout, re.M)) == 7
    assert len(re.findall(r"^omp-warp .* pass", done.stdout, re.M)) == 2
    assert len(re.findall(r"^omp-simd .* scalar .* pass", done.stdout, re.M)) == 1
    assert re.search(r"^simd-cells \* .* pass$", done.stdout, re.M)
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
    assert len(samples) == 3
    assert median["real_time"] == pytest.approx(np.median([b["real_time"] for b in samples]))
    flops = np.median([r["peak_gflops"] * 1e6 * r["ms"] for r in median["rounds"]])
    assert median["cost"] == pytest.approx(flops / median["pixels"])
    assert median["image_ms"] == pytest.approx(median["setup_ms"] + 25 * median["real_time"])
    omp = next(b for b in report["benchmarks"] if re.match("omp/2000/.*_median", b["name"]))
    pairs = zip(omp["rounds"], median["rounds"], strict=True)
    assert median["speedup"] == pytest.approx(np.median([a["ms"] / b["ms"] for a, b in pairs]))

    with open("r.csv") as file:
        rows = {(row["backend"], row["events"]): row for row in csv.DictReader(file)}
    assert float(rows["simd", "2000"]["median_ms"]) == pytest.approx(median["real_time"], rel=1e-5)
    assert rows["omp", "1000"]["speedup"] == rows["simd", "1000"]["vs_simd"] == "1"
    for ratio in ("speedup", "vs_simd"):
        low, middle, high = (
            float(rows["omp-warp", "1000"][ratio + end]) for end in ("_low", "", "_high")
        )
        assert low < middle < high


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
    done = run(BENCH, "--events", 1000, "--bitwise", "--backend", "all", "--repetitions", 1)
    digests = re.findall(r" ([0-9a-f]{16})$", done.stdout, re.M)
    assert len(digests) >= 3 and len(set(digests)) == 1
    assert re.search(r"Not run: reference.*no bitwise mode", done.stdout)


def test_paper_layout():
    done = run(BENCH, "--paper", "--events", "1e3,1e4", "--backend", "omp,simd", "--repetitions", 1)
    assert re.search(r"events +omp +simd +omp/simd +published CPU", done.stdout)


def test_a_missing_driver_is_an_error_only_when_named():
    hidden = os.environ | {"OCL_ICD_VENDORS": os.getcwd(), "CUDA_VISIBLE_DEVICES": ""}
    listing = run(BENCH, "--list", env=hidden).stdout
    assert re.search(r"^opencl-tuned .*unavailable: .*install", listing, re.M)
    assert re.search(r"^cuda-warp-nocache .*unavailable", listing, re.M)
    assert "Not run: OpenCL: " in run(BENCH, "--events", 10, env=hidden).stdout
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
        ("--events 1e7 --threads 0", "--threads"),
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
        ["--events", "1e4", "--repetitions", "2"],
        ["--list"],
        ["--paper", "--events", "2000", "--bitwise", "--repetitions", "1"],
    ],
)
def test_no_line_is_wider_than_a_terminal(arguments):
    lines = re.split("[\r\n]+", on_terminal(arguments, 80).replace("\x1b[K", ""))
    assert 60 < max(map(len, lines)) <= 80
    assert arguments[0] != "--events" or "What this run found" in " ".join(lines)


def test_a_terminal_without_a_size_is_a_log():
    shown = on_terminal(["--events", "100", "--repetitions", "1", "--backend", "omp"], 0)
    assert "\x1b" not in shown and re.search("^back end .* Mevents/s .* ULP +result", shown, re.M)


def on_terminal(arguments, columns):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with subprocess.Popen([BENCH, *arguments], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # That is how a terminal ends.
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0
    return shown.decode(errors="replace")
