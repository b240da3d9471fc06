"""bench's progress, --resume and --profile."""

import contextlib
import csv
import json
import os
import re
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from conftest import BENCH, plugin, run

LONG = [BENCH, "--events", "1e3,2e3", "--backend", "simd,omp", "--repetitions", 4]
LONG += ["--plugin", "waits.so", "--json", "run.json", "--csv", "run.csv"]


def medians(name):
    entries = json.loads(Path(name).read_text())["benchmarks"]
    return [e for e in entries if e.get("aggregate_name") == "median"]


@contextlib.contextmanager
def held_run():
    """A run that stands in the set-up of its last row, until its standard input ends."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(map(str, LONG), **pipes, text=True) as process:
        next(line for line in process.stderr if "waiting" in line)
        yield process


@pytest.fixture(autouse=True)
def waiting_plugin(in_empty_folder):
    wait = 'if (problem->count == 2000) { fputs("waiting\\n", stderr); getchar(); }'
    plugin("waits", {"return (void*)problem;": wait + " return (void*)problem;"})


def kill_a_run():
    with held_run() as process:
        process.kill()


def rerun(*flags, status=0):
    return run(*LONG, *flags, status=status, stdin=subprocess.DEVNULL)


def partials():
    return sorted(path.name for path in Path().glob("*partial*"))


def test_a_killed_run_is_resumed_with_every_sample_once():
    kill_a_run()
    killed = medians("run.partial.json")
    done = rerun("--resume")
    rows = medians("run.json")
    assert len(killed) == 5 and len(rows) == 6 == len({row["run_name"] for row in rows})
    for key in ("run_name", "real_time", "median_ms", "l2_error", "label", "setup_ms"):
        assert [row[key] for row in rows[:3]] == [row[key] for row in killed[:3]]
    assert rows[3]["rounds"][0] == killed[3]["rounds"][0] and {r["repetitions"] for r in rows} == {
        4
    }
    assert "1000 events" not in done.stderr and "1e3 events" not in done.stderr
    assert re.search(r"row 6 of 6, about \d+ s left", done.stderr)
    assert done.stdout.count(" pass") == 6 and Path("run.csv").read_text().count("complete") == 6
    assert partials() == [] and '"resume"' not in Path("run.json").read_text()


def test_another_problem_build_or_machine_is_not_resumed():
    kill_a_run()
    partial = Path("run.partial.json")
    text = partial.read_text()
    for flags, cause in [
        (["--seed", 2], "seed"),
        (["--pixel", 5], "scanner"),
        (["--isa", "all"], "same flags"),
        (["--no-tune"], "setting"),
        (["--label", "other"], "label"),
    ]:
        assert cause in rerun("--resume", *flags, status=2).stderr
    # Another program, with the same text for its commit.
    Path("other").write_bytes(BENCH.read_bytes() + b"\0")
    Path("other").chmod(0o755)
    assert "its program is" in run("./other", *LONG[1:], "--resume", status=2).stderr
    library = Path("waits.so").read_bytes()
    Path("waits.so").write_bytes(library + b"\0")
    assert "the library of waits has changed" in rerun("--resume", status=2).stderr
    Path("waits.so").write_bytes(library)
    assert partial.read_text() == text
    for key, cause in [("cpu", "cpu"), ("host_name", "host"), ("checksum", "damaged")]:
        partial.write_text(text.replace(f'"{key}": "', f'"{key}": "0'))
        assert cause in rerun("--resume", status=2).stderr
    assert not Path("run.json").exists()


@pytest.mark.long
def test_two_runs_with_one_file_lose_no_row():
    with held_run() as first:
        assert "starts anew" in rerun("--resume").stderr
        assert partials() == ["run.partial.csv", "run.partial.json"]
        second = Path("run.json").read_text()
        assert "run.json has changed during this run" in first.communicate()[1]
    assert Path("run.json").read_text() == second and len(medians("run-2.json")) == 6
    assert Path("run-2.csv").exists() and partials() == []


def test_the_newest_partial_file_is_resumed_and_only_its_own_csv_removed():
    kill_a_run()
    for extension in ("json", "csv"):
        os.rename(f"run.partial.{extension}", f"run.partial-7.{extension}")
        os.utime(f"run.partial-7.{extension}", (0, 0))
    Path("run.partial.csv").write_text("another run's")
    kill_a_run()
    assert "Resuming run.partial.json" in rerun("--resume").stderr
    assert partials() == ["run.partial-7.csv", "run.partial-7.json", "run.partial.csv"]
    assert Path("run.partial.csv").read_text() == "another run's"


@pytest.mark.parametrize("full", ["run.csv", "run.json"])
@pytest.mark.long
def test_a_full_disk_stops_no_other_output(full):
    os.symlink("/dev/full", full)
    errors = rerun("--markdown", "run.md", status=1).stderr
    others = [name for name in ("run.csv", "run.md", "run.json") if name != full]
    assert f"cannot write {full}" in errors and f"kept in {', '.join(others)}" in errors
    assert all("simd" in Path(name).read_text() for name in others)


def test_a_partial_file_that_lacks_rows_is_not_said_to_keep_them():
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))

    flags = ["--backend", "omp,omp-warp,omp-simd,simd", "--repetitions", 4, "--json", "run.json"]
    errors = run(BENCH, "--events", 100, *flags, preexec_fn=limit, status=1).stderr
    assert len(medians("run.partial.json")) < 4
    assert "run.partial.json holds only the first" in errors and "kept in" not in errors


def test_resuming_nothing_starts_anew():
    quick = [BENCH, "--events", 100, "--backend", "simd", "--resume"]
    assert "starts anew" in run(*quick, "--json", "run.json").stderr
    assert "needs --json" in run(*quick, status=2).stderr


def test_a_profile_has_no_reference_and_no_result():
    quick = [BENCH, "--events", 1000, "--profile", "--repetitions", 7]
    done = run(*quick, "--backend", "simd")
    assert "ran 7 iterations" in done.stdout and "no reference, probe or validation" in done.stdout
    assert done.stderr == "" and "pass" not in done.stdout
    assert "one --backend" in run(*quick, status=2).stderr
    assert "no results" in run(*quick, "--backend", "simd", "--json", "r.json", status=2).stderr
    assert "one row" in run(*quick, "--backend", "simd", "--threads", "1,2", status=2).stderr


def test_the_conclusion_has_the_widest_instruction_set():
    isas = run(BENCH, "--list").stdout.split("Instruction sets: ")[1].strip().split(", ")[:2]
    flags = ["--events", 1000, "--backend", "omp,simd-warp", "--repetitions", 1, "--csv", "r.csv"]
    done = run(BENCH, "--paper", *flags, "--isa", ",".join(reversed(isas)))
    with open("r.csv") as file:
        rows = list(csv.DictReader(file))
    (widest,) = (row for row in rows if row["isa"] == isas[0])
    shown = re.search(r"CPU code ([\d.]+) times as fast", done.stdout)
    assert float(shown[1]) == pytest.approx(float(widest["speedup"]), rel=0.051)
    assert list(widest)[-4:] == ["busy", "scanner", "cpu", "commit"]
    assert widest["scanner"].startswith("R 130, L 300, pixel 4,")


def test_an_api_that_cannot_run_is_named_once():
    listing = run(BENCH, "--list").stdout
    notes = re.findall(
        r"Not run: (.*?): ", run(BENCH, "--events", 10, "--repetitions", 1, "--details").stdout
    )
    names = [name for note in notes for name in note.split(", ")]
    for api in ("CUDA", "HIP", "SYCL"):
        if re.search(rf"^{api.lower()}-tuned +- ", listing, re.M):
            assert [name for name in names if name.upper().startswith(api)] == [api]
