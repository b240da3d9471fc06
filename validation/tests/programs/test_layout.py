"""The folders of docs/architecture.md include only those before them, and none in a circle."""

import graphlib
import os
import re
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, run

ORDER = ["common", "backends", "io", "reconstruction", "validation", "cli", "bench", "include"]
ORDER += ["python"]
EXTENSIONS = {".cpp", ".hpp", ".h", ".cu", ".cuh", ".cl", ".in"}


def includes():
    """Pairs of a source and a header of ours. The tests may include anything."""
    for top in ORDER:
        for path in (ROOT / top).rglob("*"):
            source = path.relative_to(ROOT)
            if path.suffix not in EXTENSIONS or (top == "validation" and len(source.parts) > 2):
                continue
            for name in re.findall(r'^ *#include [<"](.*?)[>"]', path.read_text(), re.M):
                places = [p for p in (Path(name), "include" / Path(name)) if (ROOT / p).is_file()]
                if name == "stripmlem/plugin.h":  # It includes nothing of ours.
                    continue
                yield from ((source, header) for header in places[:1])


def check(pairs):
    own_files, whole_folders = graphlib.TopologicalSorter(), graphlib.TopologicalSorter()
    for source, header in pairs:
        assert ORDER.index(header.parts[0]) <= ORDER.index(source.parts[0]), (source, header)
        if source.parent != header.parent and source.parts[0] != "include":
            own_files.add(source.parent, header.parent)
        # Two folders side by side also count with all that is in them.
        depth = len(Path(os.path.commonpath([source, header])).parts) + 1
        if depth < min(len(source.parts), len(header.parts)):
            whole_folders.add(source.parts[:depth], header.parts[:depth])
    own_files.prepare()
    whole_folders.prepare()


def test_no_include_runs_upwards_or_in_a_circle():
    pairs = list(includes())
    assert len(pairs) > 400
    check(pairs)
    with pytest.raises(AssertionError):
        check([*pairs, (Path("common/a.cpp"), Path("io/text.hpp"))])
    for source in ("backends/plans/a.cpp", "backends/cpu/deep/a.cpp"):
        with pytest.raises(graphlib.CycleError):
            check([*pairs, (Path(source), Path("backends/gpu/chunks.hpp"))])


def test_no_schedule_includes_the_kernel_of_another():
    schedules = {"thread", "warp", "scanline", "tuned", "cells"}
    fallbacks = {("backends/cpu/cells_backend.cpp", "backends/cpu/tuned_backend.hpp")}
    crossings = set()
    for source, header in includes():
        own, other = (re.split("[_.]", path.name)[0] for path in (source, header))
        assert source.parts[0] != "common" or own not in schedules, source
        if own != other and {own, other} <= schedules:
            crossings.add((str(source), str(header)))
    assert crossings == fallbacks


def test_a_required_api_fails_where_it_would_be_skipped():
    """No build has a GPU for both CUDA and HIP."""
    listing = run(BUILD / "bench", "--list").stdout
    api = next(a for a in ("HIP", "CUDA") if re.search(rf"(?m)^{a.lower()}-tuned +- ", listing))
    # CTest writes its log beside the tests' list, so this run gets a folder of its own.
    Path("CTestTestfile.cmake").write_text(f'subdirs("{BUILD}/validation/tests")\n')
    ctest = ["ctest", "-R", f"^{api} conforms"]
    assert "Skipped" in run(*ctest, env=os.environ | {"STRIPMLEM_REQUIRE": ""}).stdout
    required = os.environ | {"STRIPMLEM_REQUIRE": api.lower()}
    assert "Failed" in run(*ctest, env=required, status=8).stdout


def test_the_manual_leads_from_each_back_end_to_its_kernel():
    table = (ROOT / "docs/backends.md").read_text().split("\n\n")[2]
    kernels = re.findall(r"`(\w+/\w+\.\w+)`", table)
    assert len(kernels) > 10 and all((ROOT / "backends" / name).is_file() for name in kernels)
    for name in re.findall(r"(?m)^([a-z]+(?:-[a-z]+)+) ", run(BUILD / "bench", "--list").stdout):
        _, *schedule = name.split("-")
        assert any(f"{form}`" in table for form in (name, f"API-{schedule[0]}")), name
