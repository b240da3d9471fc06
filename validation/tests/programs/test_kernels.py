"""stripmlem.benchmark(), with kernels in Python."""

import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import BUILD, ROOT, module, plugin, run

stripmlem = module()
QUICK = {"events": 3000, "backends": ["simd"], "repetitions": 4}


def right(scanner, events):
    return lambda rho: (
        stripmlem.reconstruct(
            events,
            scanner=scanner,
            start=rho,
            iterations=1,
            backend="reference",
            model="paper",
            check=False,
        ).image
    )


def changed(change):
    return lambda scanner, events: lambda rho: change(right(scanner, events)(rho))


def test_a_kernel_gets_a_row_like_any_other(capfd):
    scanner = stripmlem.Scanner(pixel=8, n_y=30)
    result = stripmlem.benchmark(
        {"mine": right}, scanner=scanner, json="r.json", plugins=[plugin("c")], **QUICK
    )
    rows = {row["backend"]: row for row in result.rows}
    assert result.passed and list(rows) == ["simd", "mine", "c"] and "30 x 38 pixels" in str(result)
    assert rows["mine"]["samples"] == 4 and rows["mine"]["same_work"] == "no"
    assert rows["mine"]["vs_simd_low"] <= rows["mine"]["vs_simd"] <= rows["mine"]["vs_simd_high"]
    assert "mine + " in repr(result) and capfd.readouterr() == ("", "")
    assert json.loads(Path("r.json").read_text())["benchmarks"][-1]["traits"]["users"]
    assert Path(stripmlem.get_include(), "stripmlem/plugin.h").exists()


def test_two_kernels_of_one_name_differ_and_their_text_is_not_guarded():
    told = []

    def first(scanner, events, threads):
        told.append(threads)
        return changed(lambda image: image * 1)(scanner, events)

    def second(scanner, events, threads):
        return first(scanner, events, threads)

    def identity(make):
        (row,) = stripmlem.benchmark({"=k": make}, threads=1, **QUICK | {"backends": []}).rows
        assert (row["backend"], row["isa"]) == ("=k", None)
        return row["settings"]

    assert identity(first) != identity(second)
    assert told == [1, 1]


def test_wrong_kernels_fail_their_own_rows():
    cases = {
        "flipped": (changed(np.flipud), "flipped from top to bottom"),
        "transposed": (changed(np.transpose), "shape (75, 65), not (65, 75); it seems transposed"),
        "scaled": (changed(lambda image: image / 3000), "scaled by 0.000333333"),
        "none": (changed(lambda image: None), "not written: it returned None"),
        "idle": (lambda *_: lambda rho: rho, "unchanged"),
        "raises": (
            changed(lambda image: 1 / 0),
            "ZeroDivisionError: division by zero, in test_kernels.py at line",
        ),
        "early": (lambda *_: {}["key"], "KeyError: 'key'"),
        "no function": (lambda *_: 3, "must return a function"),
    }
    result = stripmlem.benchmark({name: make for name, (make, _) in cases.items()}, **QUICK)
    simd, *rows = result.rows
    assert not result.passed and simd["result"] == "pass"
    for row, (_, cause) in zip(rows, cases.values(), strict=True):
        assert cause in row["failure"] and row["median_ms"] is None


def test_ctrl_c_ends_the_run_and_bad_arguments_raise():
    with pytest.raises(KeyboardInterrupt):
        stripmlem.benchmark(
            {"stop": changed(lambda _: signal.raise_signal(signal.SIGINT))}, json="r.json", **QUICK
        )
    assert os.listdir() == ["r.partial.json"]
    for arguments, cause in [
        ({"backends": ["metal"]}, "metal"),
        ({"backends": []}, "no kernel"),
        ({"events": 0.5}, "whole"),
    ]:
        with pytest.raises(ValueError, match=cause):
            stripmlem.benchmark(**QUICK | arguments)


def test_the_example_in_numba_passes():
    if "numba" not in os.environ.get("STRIPMLEM_REQUIRE", ""):
        pytest.importorskip("numba")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(BUILD / "python"), *sys.path])}
    done = run(sys.executable, "-B", ROOT / "examples/numba_kernel.py", 3000, env=environment)
    assert "+ numba is your own kernel. It says that it does the same work." in done.stdout
