import os
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import BENCH, GOLDEN, PAPER, RECONSTRUCT, ROOT, TOOL, mpirun, run


def test_any_number_of_ranks_gives_the_documented_digest():
    run(TOOL, "simulate", "--events", "1e5", "-o", "e.npy")
    for ranks in (1, 2, 3):
        done = mpirun(ranks, *PAPER, "e.npy", "--bitwise", "-o", "i.npy")
        (digest,) = re.findall(r"digest +(\w+)", done.stdout)
        assert digest in (ROOT / "docs/bitwise.md").read_text()


def test_ranks_share_a_text_file():
    done = mpirun(3, *PAPER, GOLDEN / "events.txt", "-o", "i.npy", "--direct", "d.npy")
    run(TOOL, "compare", "i.npy", GOLDEN / "image-25.txt", "--iterations", 25)
    alone = run(*PAPER, GOLDEN / "events.txt", "-o", "j.npy", "--direct", "e.npy")
    assert np.array_equal(np.load("d.npy"), np.load("e.npy"))
    likelihood = [float(d.stdout.split("log-likelihood")[1]) for d in (done, alone)]
    assert likelihood[0] == pytest.approx(likelihood[1], rel=1e-6)


@pytest.mark.parametrize("events", [2, 3000])
@pytest.mark.long
def test_every_back_end_passes_even_with_more_ranks_than_events(events):
    done = mpirun(3, BENCH, "--events", events, "--backend", "all", "--repetitions", 1)
    assert len(re.findall(r"^simd .* pass", done.stdout, re.M)) == 1
    threads = int(re.search(r"3 ranks of (\d+) thread", done.stdout)[1])
    assert threads <= max(1, len(os.sched_getaffinity(0)) // 3)


def test_an_error_on_one_rank_ends_all_with_one_message():
    Path("e.txt").write_text((GOLDEN / "events.txt").read_text() + "1 2\n")
    done = mpirun(3, *PAPER, "e.txt", "-o", "i.npy", status=2)
    assert done.stderr.count("stripmlem:") == 1 and "rank 2: e.txt, line 2001" in done.stderr
    assert mpirun(2, BENCH, "--events", 0, status=2).stderr.count("bench:") == 1


def test_ranks_with_different_repetitions_are_refused():
    command = [BENCH, "--events", 100, "--backend", "simd", "--repetitions"]
    done = mpirun(1, *command, 1, ":", "-n", 1, *command, 2, status=2)
    assert "--repetitions 2 here, and --repetitions 1 on rank 0" in done.stderr


def test_an_error_between_iterations_ends_all():
    os.symlink("/dev/full", "i-2.npy")
    arguments = [GOLDEN / "events.txt", "-o", "i.npy", "--save", 2]
    assert mpirun(2, *PAPER, *arguments, status=1).stderr.count("cannot write i-2.npy") == 1
    assert not Path("i.npy").exists()


def test_one_rank_may_run_several_programs():
    script = f"{TOOL} simulate --events 500 -o e.npy && {TOOL} reconstruct e.npy -o i.npy"
    mpirun(1, "sh", "-c", script)
    assert np.load("i.npy").sum() == pytest.approx(500)


@pytest.mark.long
def test_the_fiducial_model_is_the_same_on_any_number_of_ranks():
    command = [*RECONSTRUCT, GOLDEN / "events.txt", "--model", "fiducial", "--bitwise"]
    alone = run(*command, "-o", "i.npy").stdout.splitlines()
    shared = mpirun(3, *command, "-o", "j.npy").stdout.splitlines()
    assert alone[2:4] == shared[2:4] and alone[-1] == shared[-1]
    assert float(alone[-2].split()[1]) == pytest.approx(float(shared[-2].split()[1]), rel=1e-7)


@pytest.mark.long
def test_ranks_share_dense_events_in_cells():
    Path("point").write_text("point 10 -30 1\n")
    run(TOOL, "simulate", "--events", "6e5", "--phantom", "point", "--length", 120, "-o", "e.npy")
    command = [TOOL, "reconstruct", "e.npy", "--model", "paper", "--iterations", 1, "--backend"]
    assert re.search(r"9\d.\d% in cells", mpirun(2, *command, "simd-cells", "-o", "i.npy").stdout)
    run(*command, "reference", "-o", "j.npy")
    run(TOOL, "compare", "i.npy", "j.npy")


@pytest.mark.parametrize("name", ["e.npy", "e.csv"])
@pytest.mark.long
def test_ranks_add_their_histograms_and_their_samples(name):
    run(TOOL, "simulate", "--events", "2e4", "--randoms", 0.1, "--delayed", f"d{name}", "-o", name)
    command = [TOOL, "reconstruct", name, "--delayed", f"d{name}", "--bitwise", "-o", "i.npy"]
    assert run(*command).stdout.splitlines()[-3:] == mpirun(3, *command).stdout.splitlines()[-3:]
    assert mpirun(3, *command, "--dl-scale", -1, status=2).stderr.count("give --dl-scale 1.") == 1


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (["--radius", 140], "scanners in e.cfg: R 140"),
        (["--seed", 2], "contents of e.npy: 12128 bytes with the checksum"),
        (["--events", 900], "contents of e.npy: 10928 bytes"),
    ],
)
@pytest.mark.long
def test_ranks_that_see_different_files_say_so(other, difference):
    for folder in "ab":
        os.mkdir(folder)
        run(TOOL, "simulate", "--events", 1000, "-o", f"{folder}/e.npy")
    flags = other if other[0] == "--events" else ["--events", 1000, *other]
    run(TOOL, "simulate", *flags, "-o", "other.npy")
    extension = ".cfg" if other[0] == "--radius" else ".npy"
    Path(f"other{extension}").rename(f"b/e{extension}")
    command = [TOOL, "reconstruct", "e.npy", "-o", "i.npy"]
    done = mpirun(1, "--wdir", "a", *command, ":", "-n", 1, "--wdir", "b", *command, status=2)
    assert done.stderr.count("stripmlem:") == 1 and difference in done.stderr
