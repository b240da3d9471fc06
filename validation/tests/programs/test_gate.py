"""stripmlem-report --baseline and --fail-above, on invented times."""

import json
from pathlib import Path

import pytest
from conftest import BENCH, report, run
from invented import SCANNER, invent


def side(name, times, more=(), **context):
    return [
        invent(f"{name}{i}.json", [("simd", "", ms, more)], **context) for i, ms in enumerate(times)
    ]


@pytest.mark.parametrize(
    ("times", "found", "status"),
    [
        ([200, 220, 180], "2.00  1.64 to 2.44  slower", 1),
        ([200, 205, 900], "1.82 to 10.00  slower", 1),
        ([50, 55, 45], "0.50  0.41 to 0.61  faster", 0),
        ([120, 132, 108], "1.20  0.98 to 1.47  inconclusive", 3),
        ([130, 143, 117], "1.30  1.06 to 1.59  slower", 3),
        ([100, None, 101], "FAIL", 1),
    ],
)
def test_a_baseline_gives_a_ratio_with_an_interval(times, found, status):
    old = side("old", [100, 110, 90])
    done = report(*side("new", times), "--baseline", *old, "--fail-above", 10, status=status)
    assert found in done.stdout and "too few" not in done.stdout


def test_a_baseline_matches_by_back_end_and_refuses_unlike_problems():
    old = side("old", [100, 101])
    new = side("new", [300, 301], {"isa": "sse4", "threads": 1}, cpu="Other")
    text = report(*new, "--baseline", *old).stdout
    assert "→ Other, 2 threads → 1 thread, avx2 → sse4" in text and "too few" in text
    assert "inconclusive" in text and " to " not in text
    assert "too few" in report(new[0], "--baseline", old[0], "--fail-above", 5, status=3).stdout
    assert "the same run" in report(*side("twin", [7, 7]), "--baseline", *old, status=2).stderr
    for unlike in (
        side("a", [1], scanner=SCANNER.replace("4,", "2,")),
        side("b", [1], arithmetic="bitwise"),
        side("c", [1], {"events": 10}),
    ):
        assert "unlike problems" in report(*unlike, "--baseline", *old, status=2).stderr


def runs(name, rows, **context):
    """Three runs whose times differ a little."""
    return [
        invent(
            f"{name}{i}.json",
            [(backend, gpu, ms and ms + i / 7, *more) for backend, gpu, ms, *more in rows],
            date=name,
            **context,
        )
        for i in range(3)
    ]


BOTH = [("simd", "", 100), ("omp", "", 900)]


@pytest.mark.parametrize(
    ("rows", "context", "named"),
    [
        (BOTH[:1], {"partial": True}, "new0 is a partial run"),
        (BOTH, {"partial": True}, "new2 is a partial run"),
        (BOTH[:1], {}, "Only the old side has omp, 1e7"),
        ([("simd-cells", "", 9)], {}, "Only the old side has simd, 1e7"),
        ([*BOTH, ("simd-cells", "", None)], {}, "On the new side, simd-cells, 1e7 failed"),
    ],
)
def test_the_gate_fails_closed(rows, context, named):
    old = runs("old", BOTH)
    assert (
        named
        in report(
            *runs("new", rows, **context), "--baseline", *old, "--fail-above", 10, status=1
        ).stdout
    )


def test_a_further_row_that_passes_is_named_and_a_lost_setting_is_missing():
    old = runs("old", [*BOTH, ("simd", "", 200, {"threads": 1})])
    more = runs("new", [*BOTH, ("simd", "", 200, {"threads": 1}), ("simd-cells", "", 9)])
    assert (
        "Only the new side has simd-cells"
        in report(*more, "--baseline", *old, "--fail-above", 10).stdout
    )
    done = report(*runs("new", BOTH), "--baseline", *old, "--fail-above", 10, status=1)
    assert "Only the old side has simd, 1e7, 1 thread" in done.stdout


def test_ranks_are_not_pooled_and_no_run_is_on_both_sides():
    old = runs("old", BOTH[:1]) + runs("old-2", [("simd", "", 50)], ranks="2")
    new = runs("new", BOTH[:1]) + runs("new-2", [("simd", "", 70)], ranks="2")
    lines = report(*new, "--baseline", *old, "--fail-above", 10, status=1).stdout.splitlines()
    assert [(" 2 ranks " in line, " 3+3 " in line, line.split()[-1]) for line in lines[1:3]] == [
        (False, True, "difference"),
        (True, True, "slower"),
    ]
    assert "hold the same run" in report(*new[:2], old[0], "--baseline", *old[:3], status=2).stderr


def test_files_of_different_machines_cannot_pass_or_fail():
    old = runs("old", BOTH)
    for ms in (50, 200):
        new = runs("new", [("simd", "", ms), BOTH[1]], cpu="Other")
        done = report(*new, "--baseline", *old, "--fail-above", 10, status=3)
        assert "different machines" in done.stdout


def test_a_ratio_to_an_unchanged_row_sees_through_the_machines_drift():
    def drifting(name, factor, speeds):
        rows = [[("simd", "", 100 * factor * s), ("omp", "", 900 * s)] for s in speeds]
        return [invent(f"{name}{i}.json", own) for i, own in enumerate(rows)]

    old = drifting("old", 1, [1, 1.2, 1.5])
    for factor, status in (1.33, 1), (1.0, 0):
        command = [
            *drifting("new", factor, [0.9, 1.1, 1.4]),
            "--baseline",
            *old,
            "--fail-above",
            10,
        ]
        report(*command, status=3)
        report(*command, "--relative-to", "omp", "-o", "gate.md", status=status)
        assert f"| 3+3 | 0.11 | {factor / 9:.2f} | {factor:.2f} |" in Path("gate.md").read_text()
    assert "no ratio" in report(*command, "--relative-to", "simd-cells", status=2).stderr


def test_one_run_a_side_is_enough_for_paired_ratios():
    flags = ["--backend", "omp,simd", "--repetitions", 6, "--json", "old.json"]
    run(BENCH, "--events", 100, *flags)
    found = json.loads(Path("old.json").read_text())
    for name, ratio in ("old", 0.05), ("new", 0.1):
        for entry in found["benchmarks"]:
            for against in entry.get("against", {}).values():
                against.update(ratio=ratio, low=0.98 * ratio, high=1.02 * ratio)
        found["context"]["date"] = name
        Path(f"{name}.json").write_text(json.dumps(found))
    command = ["new.json", "--baseline", "old.json", "--relative-to", "omp", "--fail-above", 10]
    assert "2.00  1.94 to 2.06  slower" in report(*command, status=1).stdout
