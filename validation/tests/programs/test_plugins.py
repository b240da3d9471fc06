"""bench --plugin, with the examples and with wrong kernels."""

import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import BENCH, ROOT, markdown, plugin, run

END = "for (int i = 0; i < pixels; ++i) next[i] *= rho[i];"
START = "const stripmlem_problem* p = state;"
SAME_WORK = "int stripmlem_plugin_same_work(void) { return 1; }"


def bench(*flags, **options):
    quick = ["--events", "2e4", "--backend", "simd", "--repetitions", 4]
    done = run(BENCH, *quick, "--csv", "r.csv", "--json", "r.json", *flags, **options)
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
@pytest.mark.long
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


@pytest.mark.long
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


@pytest.mark.long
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
    }
    files = [plugin(name, changes) for name, (changes, _) in cases.items()]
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
    flags = [word for file in (*files, "throws.so", plugin("right")) for word in ("--plugin", file)]
    _, rows = bench(*flags, status=1)
    expected = {name: cause for name, (_, cause) in cases.items()}
    for name, cause in (expected | {"throws": "threw an exception"}).items():
        assert cause in rows[name]["failure"] and rows[name]["median_ms"] == ""
    assert [name for name, row in rows.items() if "seems" in row["failure"]] == list(cases)[:3]
    assert rows["right"]["result"][:4] == rows["simd"]["result"][:4] == "pass"


@pytest.mark.long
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
    assert rows["other"]["device_kind"] == "gpu" and "It does not say that it does" in text


def test_bad_usage_is_refused_before_any_work():
    shutil.copy(plugin("mine"), "simd.so")
    Path("text.so").write_text("This is no library.")
    Path("k.py").touch()
    plugin("lacks", {"stripmlem_plugin_destroy": "other"})
    for flags, cause in [
        (["--plugin", "none.so"], "No such file"),
        (["--plugin", "text.so"], "cannot load it"),
        (["--plugin", "lacks.so"], "lacks the function stripmlem_plugin_destroy"),
        (["--plugin", "k.py"], "stripmlem.benchmark"),
        (["--plugin", "simd.so"], "two rows would be named 'simd'"),
        (["--plugin", "mine.so", "--bitwise"], "no bitwise mode"),
        (["--plugin", "mine.so", "--json", "mine.so"], "is an input"),
        (["--backend", "none"], "no kernel to measure"),
    ]:
        done = run(BENCH, "--events", "1e7", *flags, status=2, stdin=subprocess.DEVNULL)
        assert cause in done.stderr and done.stdout == ""


FIRST = "static double kept[4875]; static int calls; const int first = ++calls == 1;"


def test_a_kernel_that_keeps_or_changes_its_inputs_fails_alone():
    cases = {
        "cached": {
            START: START + FIRST + "if (!first) return !memcpy(next, kept, sizeof kept);",
            END: END + "memcpy(kept, next, sizeof kept);",
        },
        "stale": {START: START + FIRST + "if (first) memcpy(kept, rho, sizeof kept); rho = kept;"},
        "denominators": {
            START: START + FIRST + "if (first) memcpy(kept, rho, sizeof kept);",
            "denominator(p, &e, rho)": "denominator(p, &e, kept)",
        },
        "negates": {
            "return (void*)problem;": "for (uint64_t j = 0; j < problem->count; ++j)"
            "((float*)problem->events)[3 * j + 2] *= -1; return (void*)problem;"
        },
        "overwrites": {END: "for (int i = 0; i < pixels; ++i) ((double*)rho)[i] *= next[i];"},
    }
    flags = [
        word for name, changes in cases.items() for word in ("--plugin", plugin(name, changes))
    ]
    _, rows = bench(*flags, "--plugin", plugin("right"), status=1)
    assert {name for name, row in rows.items() if row["result"] == "FAIL"} == set(cases)
    assert float(rows["simd"]["l2_error"]) < 1e-4 and float(rows["right"]["l2_error"]) < 1e-4
    assert "its first image was right" in rows["stale"]["failure"]


@pytest.mark.parametrize(
    ("code", "status", "message"),
    [("exit(0);", 1, "ends ended the process with exit()"), ("abort();", -6, "ends crashed")],
)
def test_a_kernel_that_ends_the_process_is_named(code, status, message):
    library = plugin("ends", {START: f"{START} static int n; if (++n == 3) {code}"})
    flags = ["--backend", "simd", "--plugin", library, "--json", "r.json"]
    done = run(BENCH, "--events", 1000, *flags, status=status)
    assert message in done.stderr and " pass" in done.stdout and Path("r.partial.json").exists()


def test_what_a_kernel_prints_stays_out_of_a_file_on_standard_output():
    farewell = '__attribute__((destructor)) static void end(void) { puts("bye"); }'
    library = plugin("talks", {START: START + 'puts("hello");', SAME_WORK: farewell})
    done = run(BENCH, "--events", 100, "--backend", "none", "--plugin", library, "--json", "-")
    assert json.loads(done.stdout)["benchmarks"] and "hello" in done.stderr


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one CPU cannot show this")
@pytest.mark.long
def test_a_kernel_gets_all_cpus_and_its_row_has_the_threads_that_ran():
    count = "int sched_getaffinity(); unsigned long m[16]; sched_getaffinity(0, sizeof m, m);"
    count += "int n = 0; for (int i = 0; i < 16; ++i) n += __builtin_popcountl(m[i]);"
    serial = plugin("serial", {START: START + count + "if (n < 2) return 9;"})
    flags = ["--plugin", serial, "--plugin", plugin("parallel", {}, "-fopenmp"), "--threads", 2]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OMP_")}
    _, rows = bench(*flags, env=environment | {"OMP_PROC_BIND": "spread"})
    assert (rows["serial"]["threads"], rows["parallel"]["threads"]) == ("1", "2")


@pytest.mark.long
def test_two_builds_of_a_kernel_are_compared_in_one_run():
    wait = "int usleep(unsigned); usleep(200000);"
    for folder, changes in ("old", {}), ("new", {START: START + wait}):
        Path(folder).mkdir()
        shutil.move(plugin("k", changes), folder)
    command = [BENCH, "--events", 10, "--backend", "none", "--plugin", "old/k.so,new/k.so"]
    command += ["--fail-above", 10, "--repetitions"]
    text = run(*command, 6, "--relative-to", "old/k.so", status=1).stdout
    assert re.search(r"new-k \+.* times as long as old-k: slower\. .* 10% is shown", text)
    assert "faster" in run(*command, 6, "--relative-to", "new-k").stdout
    assert "inconclusive" in run(*command, 2, "--relative-to", "new-k", status=3).stdout


def test_control_characters_reach_no_output():
    error = r'const char* stripmlem_plugin_error(void) { return "\033[2J"; }'
    shutil.move(plugin("k", {START: START + "return 7;", SAME_WORK: error}), "k\x1b[1m.so")
    text, _ = bench("--plugin", "k\x1b[1m.so", "--label", "\x1b[0m", "--markdown", "r.md", status=1)
    missing = run(BENCH, "--input", "\x1b[2J", status=2).stderr
    for output in (text, missing, *(path.read_text() for path in Path().glob("r.*"))):
        assert "x1B" in output and "\x1b" not in output and "u001b" not in output
