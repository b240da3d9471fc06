"""Outputs behave as in a shell, and an early end loses no finished work."""

import io
import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, GOLDEN, PAPER, ROOT, TOOL, run

EVENTS = GOLDEN / "events.txt"
QUICK = [BENCH, "--events", "1000", "--backend", "simd", "--repetitions", "1"]


def stop_at(command, words, number):
    """Sends a signal once the progress shows `words`. Returns standard output and error."""

    def as_in_a_terminal():
        for each in (signal.SIGINT, signal.SIGQUIT):
            signal.signal(each, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    command = [str(word) for word in command]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=as_in_a_terminal,
    ) as process:
        next(line for line in process.stderr if words in line)
        process.send_signal(number)
        output = process.communicate(timeout=120)
    assert process.returncode in (-number, 128 + number)
    return output


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "-", "log", "link"])
def test_standard_output_is_appended_to(name):
    Path("log").write_text("yesterday\n")
    os.symlink("/dev/stdout", "link")
    with open("log", "a") as log:
        subprocess.run([*QUICK, "--csv", name], stdout=log, check=True)
    first, header, row = Path("log").read_text().splitlines()
    assert first == "yesterday" and header.startswith("backend,") and row.startswith("simd,")
    assert sorted(os.listdir()) == ["link", "log"]


def test_other_descriptors_pipes_and_devices():
    assert json.loads(run(*QUICK, "--json", "-", "--csv", "/dev/null").stdout)["benchmarks"]
    Path("log").write_text("yesterday\n")
    with open("log", "a") as log:
        run(*QUICK, "--csv", f"/dev/fd/{log.fileno()}", pass_fds=[log.fileno()])
    assert Path("log").read_text().startswith("yesterday\nbackend,")
    assert "cannot write" in run(*QUICK, "--csv", "/dev/fd/77", status=2).stderr
    os.mkfifo("pipe")
    with subprocess.Popen([*QUICK, "--json", "pipe"]):
        assert json.loads(Path("pipe").read_text())["context"]["partial"] is False


def test_events_and_images_go_through_pipes():
    events = subprocess.check_output([TOOL, "simulate", "--events", "500", "-o", "-"])
    image = subprocess.check_output([*PAPER, "-", "-o", "-"], input=events)
    assert np.load(io.BytesIO(image)).sum() == pytest.approx(500)
    assert os.listdir() == []


def test_links_are_followed_and_permissions_kept():
    os.mkdir("folder")
    os.symlink("new.csv", "folder/dangling")
    os.symlink("folder/dangling", "chain")
    run(*QUICK, "--csv", "chain")
    assert Path("chain").is_symlink() and Path("folder/dangling").is_symlink()
    assert Path("folder/new.csv").read_text().startswith("backend,")

    for name, mode in (("own", 0o640), ("shared", 0o2664)):
        Path(name).write_text("old\n" * 1000)
        os.chmod(name, mode)
    os.link("shared", "twin")
    run(*QUICK, "--csv", "own", "--json", "shared")
    assert [os.stat(name).st_mode & 0o7777 for name in ("own", "twin")] == [0o640, 0o2664]
    assert json.loads(Path("twin").read_text())["benchmarks"]
    os.symlink("loop", "loop")
    assert "cannot write loop" in run(*QUICK, "--csv", "loop", status=2).stderr


@pytest.mark.parametrize(
    "number",
    [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGQUIT, signal.SIGABRT, signal.SIGKILL],
)
@pytest.mark.long
def test_a_bench_that_ends_early_keeps_its_rows_and_the_older_files(number):
    run(*QUICK, "--json", "r.json")
    Path("r.partial.csv").write_text("an earlier partial run")
    older = Path("r.json").read_bytes()
    command = [BENCH, "--events", "1e3,3e5", "--backend", "simd,reference", "--repetitions", 50]
    files = ["--json", "r.json", "--csv", "r.csv"]
    table, messages = stop_at([*command, *files], "3e5 events: simd", number)

    assert Path("r.json").read_bytes() == older and not Path("r.csv").exists()
    assert Path("r.partial.csv").read_text() == "an earlier partial run"
    assert Path("r.partial-2.csv").read_text().count(",partial,") >= 2
    partial = json.loads(Path("r.partial.json").read_text())
    assert partial["context"]["partial"] is True
    assert any(b["name"].startswith("reference/1000/") for b in partial["benchmarks"])
    if number != signal.SIGKILL:
        assert "r.partial.json" in messages and table.count(" pass") >= 2
    run(sys.executable, "-B", ROOT / "scripts/report.py", "--results", ".")
    assert Path("README.md").read_text().count("partial run") == 1


def test_a_finished_bench_leaves_no_partial_file():
    run(*QUICK, "--json", "r.json", "--markdown", "r.md")
    assert sorted(os.listdir()) == ["r.json", "r.md"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_reconstruct_keeps_its_last_iteration(number):
    Path("i.npy").write_text("old")
    command = [*PAPER, EVENTS, "--bitwise", "--iterations"]
    _, messages = stop_at(
        [*command, "1e9", "-o", "i.npy", "--activity", "a.txt"], "iteration 1/", number
    )
    (kept,) = Path().glob("i.partial-iteration-*.npy")
    iteration = kept.stem.rsplit("-")[-1]
    assert kept.name in messages and Path(f"a.partial-iteration-{iteration}.txt").exists()
    assert Path("i.npy").read_text() == "old"
    run(*command, iteration, "-o", "j.npy")
    assert np.array_equal(np.load(kept), np.load("j.npy"))


@pytest.mark.parametrize(
    ("number", "output"),
    [
        (signal.SIGUSR1, "--activity=a.nrrd"),
        (signal.SIGUSR2, "--output=a.png"),
        (signal.SIGQUIT, "--output=a.txt"),
    ],
)
def test_any_interrupted_run_can_be_resumed_as_it_says(number, output):
    command = [*PAPER, EVENTS, "--bitwise", "--iterations"]
    _, messages = stop_at([*command, "1e9", output], "iteration 1/", number)
    start = messages.split("--start ")[1].strip()
    run(*command, 2, "--start", start, "-o", "resumed.npy")
    run(*command, int(Path(start).stem.rsplit("-")[-1]) + 2, "-o", "whole.npy")
    assert np.array_equal(np.load("resumed.npy"), np.load("whole.npy"))
    for kept in Path().glob("a.partial-*.nrrd"):
        assert (
            "holds an activity" in run(*command, 1, "--start", kept, "-o", "i.npy", status=2).stderr
        )
    assert len(list(Path().glob("a.partial-*"))) == 1
