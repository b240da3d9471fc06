"""bench --plugin, with the examples and with wrong kernels."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import BENCH, ROOT, markdown, plugin, run

END = "for (int i = 0; i < pixels; ++i) next[i] *= rho[i];"
START = "const stripmlem_problem* p = state;"
SAME_WORK = "int stripmlem_plugin_same_work(void) { return 1; }"


def bench(*flags, status=0):
    quick = ["--events", "2e4", "--backend", "simd", "--repetitions", 2]
    done = run(BENCH, *quick, "--csv", "r.csv", "--json", "r.json", *flags, status=status)
    with open("r.csv") as file:
        return done.stdout, {row["backend"]: row for row in csv.DictReader(file)}


def reordered(place):
    return {
        END: END
        + f"""
        double copy[4875];
        for (int i = 0; i < pixels; ++i) copy[i] = next[i];
        for (int r = 0; r < 65; ++r)
          for (int c = 0; c < 75; ++c) next[{place}] = copy[75 * r + c];"""
    }


@pytest.mark.parametrize("name", ["plain.c", "stdpar.cpp"])
def test_an_example_passes_by_the_manuals_command(name):
    manual = (ROOT / "docs/plugins.md").read_text()
    (command,) = re.findall(rf"(?m)^c[c+]+ .*examples/{name} .*$", manual)
    for folder in ("include", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    if "-ltbb" in command and not Path("/usr/include/tbb").exists():
        pytest.skip("no TBB")
    run("sh", "-c", command)
    row = Path(name).stem
    for scanner in ([], ["--radius", 200, "--length", 170, "--pixel", 7]):
        text, rows = bench("--plugin", f"{row}.so", *scanner)
        assert (rows[row]["result"][:4], rows[row]["same_work"]) == ("pass", "yes")
    assert f"{row} + " in text and float(rows[row]["vs_simd_high"]) > 0
    assert f"| {row} + |" in markdown("r.json")


def test_the_example_of_offload_says_that_it_ran_on_the_host():
    run(
        "cc",
        "-O2",
        "-fopenmp",
        "-foffload=disable",
        "-shared",
        "-fPIC",
        "-I",
        ROOT / "include",
        ROOT / "examples/target.c",
        "-o",
        "target.so",
        "-lm",
    )
    row = bench("--plugin", "target.so")[1]["target"]
    assert (row["result"][:4], row["device_kind"]) == ("pass", "cpu")


def test_wrong_kernels_fail_with_a_helpful_message_and_the_other_rows_stay():
    cases = {
        "upside": (reordered("75 * (64 - r) + c"), "flipped from top to bottom"),
        "mirror": (reordered("75 * r + 74 - c"), "flipped from left to right"),
        "transposed": (reordered("65 * c + r"), "seems transposed"),
        "scaled": ({"*= rho[i]": "*= 2 * rho[i]"}, "scaled by 2"),
        "pixel": ({END: END + "next[75 * 30 + 7] += 1;"}, "worst pixel, in row 30 and column 7"),
        "idle": ({START: START + "return 0;"}, "the image was not written"),
        "once": ({START: START + "static int n; if (n++) return 0;"}, "the image was not written"),
        "unclear": (
            {"i < pixels; ++i) next[i] = 0": "i < pixels - 9; ++i) next[i] = 0"},
            "9 pixels are NaN",
        ),
        "code": (
            {
                START: START + "return 7;",
                SAME_WORK: 'const char* stripmlem_plugin_error(void) { return "no fuel"; }',
            },
            "stripmlem_plugin_iterate returned 7: no fuel",
        ),
        "null": ({"return (void*)problem;": "return 0;"}, "stripmlem_plugin_create returned null"),
        "nameless": (
            {"stripmlem_plugin_destroy": "other"},
            "lacks the function stripmlem_plugin_destroy",
        ),
    }
    files = [plugin(name, changes) for name, (changes, _) in cases.items()]
    Path("text.so").write_text("This is no library.")
    source = (
        (ROOT / "examples/plain.c")
        .read_text()
        .replace(START, "const stripmlem_problem* p = 0; throw 1;")
    )
    Path("throws.cpp").write_text(source)
    run(
        "c++",
        "-shared",
        "-fPIC",
        "-I",
        ROOT / "include",
        "-I",
        ROOT / "examples",
        "throws.cpp",
        "-o",
        "throws.so",
    )
    flags = [
        word
        for file in (*files, "text.so", "throws.so", plugin("right"))
        for word in ("--plugin", file)
    ]
    _, rows = bench(*flags, status=1)
    expected = {name: cause for name, (_, cause) in cases.items()}
    for name, cause in (
        expected | {"text": "cannot load it", "throws": "threw an exception"}
    ).items():
        assert cause in rows[name]["failure"] and rows[name]["median_ms"] == ""
    assert [name for name, row in rows.items() if "seems" in row["failure"]] == list(cases)[:3]
    assert rows["right"]["result"][:4] == rows["simd"]["result"][:4] == "pass"


def test_a_row_claims_only_what_its_plugin_says():
    gpu = 'const char* stripmlem_plugin_gpu(void) { return "Invented GPU"; }'
    flags = [
        "--plugin",
        plugin("silent", {SAME_WORK: ""}),
        "--plugin",
        plugin("other", {SAME_WORK: gpu}),
    ]
    text, rows = bench(*flags)
    assert (rows["silent"]["same_work"], rows["silent"]["device_kind"]) == ("no", "cpu")
    assert rows["other"]["device_kind"] == "gpu" and "does the same work, other" not in text
    text, _ = bench("--plugin", plugin("same", {SAME_WORK: SAME_WORK + gpu}))
    assert "does the same work, same on Invented GPU " in text


def test_bad_usage_is_refused_before_any_work():
    shutil.copy(plugin("mine"), "simd.so")
    for flags, cause in [
        (["--plugin", "none.so"], "No such file"),
        (["--plugin", "simd.so"], "two rows would be named 'simd'"),
        (["--plugin", "mine.so", "--bitwise"], "no bitwise mode"),
        (["--plugin", "mine.so", "--json", "mine.so"], "is an input"),
        (["--backend", "none"], "no kernel to measure"),
    ]:
        done = run(BENCH, "--events", "1e7", *flags, status=2, stdin=subprocess.DEVNULL)
        assert cause in done.stderr and done.stdout == ""
