"""stripmlem-report. Unless bench runs, the times are invented."""

import csv
import html.parser
import json
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import BENCH, GOLDEN, MOCK_BENCH, ROOT, TOOL, csv_rows, markdown, report, run
from invented import CPU_ROWS, gpu_rows, invent, three_machines


def line(page, start):
    """A line of the table of efficiencies, by API."""
    header, *lines = page.split("## Each API's efficiency")[1].split("| platform ")[1].split("\n")
    found = next(text for text in lines if text.startswith(f"| {start}"))
    return dict(zip(header.split()[1::2], found.split("|", 2)[2].split()[::2], strict=True))


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_one_gpu_in_two_files_is_one_platform():
    cuda = invent("cuda.json", [("simd", "", 900), ("cuda-tuned", "NVIDIA GeForce RTX 0", 9)])
    sycl = invent("sycl.json", [("sycl-tuned", "", 1000), ("sycl-tuned", "GeForce RTX 0", 49.5)])
    page = markdown(cuda, sycl)
    assert line(page, "Pennycook") == {"CUDA": "-", "Highway": "-", "SYCL": "0.30"}
    assert "stored" not in page and "epyc" not in page


@pytest.mark.parametrize("second", ["Invented B", "Invented A"])
def test_two_gpus_are_two_platforms(second):
    other = {"number": 1}
    rows = [("cuda-tuned", "Invented A", 10), ("opencl-tuned", "Invented A", 20)]
    rows += [("cuda-tuned", second, 100, other), ("opencl-tuned", second, 100, other)]
    assert line(markdown(invent("two.json", rows)), "Pennycook") == {
        "CUDA": "1.00",
        "OpenCL": "0.67",
    }


def test_amds_two_names_for_a_gpu_are_one_platform():
    rows = [
        ("hip-tuned", "Invented MI", 10, {"code": "gfx90a"}),
        ("opencl-tuned", "gfx90a:xnack-", 20),
        ("opencl-tuned", "", 900),
    ]
    assert line(markdown(invent("amd.json", rows)), "Invented CPU: Invented MI") == {
        "HIP": "1.00",
        "OpenCL": "0.50",
    }


def test_stored_machines_are_only_marked_context():
    stored = json.loads((ROOT / "results/epyc-zen5-2-cores.json").read_text())["context"]
    rows = [("simd", "", 900), ("sycl-tuned", "", 1000), ("sycl-tuned", "Invented GPU", 9)]
    page = markdown(
        invent("mine.json", rows, cpu=stored["cpu"], host_name=stored["host_name"]), "--stored"
    )
    assert line(page, "the same, where") == {"Highway": "1.00", "SYCL": "0.95"}
    assert "| epyc-zen5-2-cores (stored): " in page


def test_the_results_of_every_release_open():
    files = sorted(GOLDEN.glob("results-*.json"))
    times = [float(row["median_ms"]) for row in csv_rows(*files)]
    assert times[:6] == [16166.3, 791.9, 9228.8, 700.0, 14395.1, 936.0] and len(times) > 6
    page = markdown(*files)
    assert "1.0.0 in results-1.0.0" in page and "1.3.1 in results-1.3.1" in page
    assert "2.0.0 in results-2.0.0" in page
    assert "| measured | 1e7 | 16.17 | - |" in page


def test_repeats_are_pooled_and_builds_stand_side_by_side():
    files = [
        invent(f"{age}/run.json", [("simd", "", ms)], compiler=compiler)
        for age, ms, compiler in (
            ("a", 900, "GNU"),
            ("b", 1000, "GNU"),
            ("c", 950, "GNU"),
            ("d", 700, "Clang"),
        )
    ]
    shutil.copy("a/run.json", "copy.json")
    page = markdown(*files, "copy.json")
    assert (
        "| Highway (Clang) | Highway (GNU) |" in page
        and "| tuned | 700 | 950 (3 runs: 900-1000) |" in page
    )
    assert sorted(row["machine"] for row in csv_rows(*files)) == [f"{age}/run" for age in "abcd"]


def test_no_ratio_joins_two_builds_or_two_problems():
    omp = invent("omp.json", [("omp", "", 9000)], compiler="GNU")
    for context in ({"compiler": "Intel"}, {"compiler": "GNU", "seed": "2"}, {"compiler": "GNU"}):
        gpu = invent("gpu.json", [("cuda-warp", "G", 300)], **context)
        assert ("| 30x |" in markdown(omp, gpu)) == (context == {"compiler": "GNU"})


def test_one_and_two_ranks_are_one_platform():
    one = invent("one.json", [("simd", "", 900), ("opencl-tuned", "", 1800)])
    two = invent("two.json", [("simd", "", 500), ("opencl-tuned", "", 600)], ranks="2")
    page = markdown(one, two)
    assert "efficiency" not in page and "Machine against" not in page
    assert "avx2, 1 rank)" in page and "avx2, 2 ranks)" in page
    report(one, two, "--figures", "figures")
    assert Path("figures/ranks.pdf").exists() and not Path("report.html").exists()


def test_the_main_row_has_the_widest_vectors_and_the_most_threads_and_says_so():
    rows = [("simd", "", 2700, {"isa": "sse4"}), ("simd", "", 1800, {"isa": "avx2", "threads": 1})]
    rows += [
        ("simd", "", 900, {"isa": "avx2"}),
        ("kokkos-tuned", "", 2000, {"threads": 1, "own_kernel": 0}),
    ]
    page = markdown(invent("isa.json", [*rows, ("omp", "", 9000, {"code": "avx2 scalar"})]))
    assert (
        "2 threads, avx2)" in page
        and "| tuned | 900 | 2000, 1 thread, omp-simd's kernel | - | 23000, Highway |" in page
    )
    assert "| omp | CPU | scalar (avx2) |" in page and "joules" not in page


def test_a_doubtful_row_is_marked_and_enters_no_ratio():
    quiet = invent("quiet.json", [("simd", "", 900), ("opencl-tuned", "", 1800)])
    busy = invent("busy.json", [("simd-cells", "", 100)], busy="invented load")
    hot = invent("hot.json", [("omp", "", 9000), ("cuda-warp", "G", 1, {"throttled": 1})])
    unchecked = invent("unchecked.json", [("omp-simd", "", 5)])
    Path(unchecked).write_text(Path(unchecked).read_text().replace("l2_error", "other"))
    page = markdown(quiet, busy, hot, unchecked)
    assert "| 100! |" in page and "5.0!" in page and "| 9.00 | - | 0.0010! | - |" in page
    assert "these were not validated: omp-simd" in page
    trouble = {row["backend"]: bool(row["trouble"]) for row in csv_rows(quiet, busy, hot)}
    assert trouble == {
        "simd": False,
        "opencl-tuned": False,
        "simd-cells": True,
        "omp": False,
        "cuda-warp": True,
    }
    report(busy, "-o", "busy.svg")
    assert "unreliable" in Path("busy.svg").read_text()
    assert "busy" in report("--check", busy, status=1).stdout
    assert "throttled" in report("--check", hot, status=1).stdout
    assert "not validated" in report("--check", unchecked, status=1).stdout
    report("--check", quiet)


def test_the_page_begins_with_the_answer_and_its_tables_stay_narrow():
    rows = [*CPU_ROWS, ("simd-warp", "", 1400), *gpu_rows("Invented GPU", 0, 1)]
    page = markdown(invent("all.json", rows))
    found = page.split("## Each device")[0]
    assert "| published | 1e7 | 11.83 | 0.69 | 0.47 | 25x |" in found
    assert "| measured | 1e7 | 14.00 | 0.060 | 0.045 | 310x |" in found
    assert "| simd-warp | 1400 | cuda-scanline | 12 | 120x |" in found
    assert "| tuned | 9.0 | 9.9 | 14 | 11 | 330, CUDA |" in page
    assert max(text.count("|") for text in page.split("\n")) <= 12


def test_the_report_takes_its_ratios_from_the_file():
    flags = ["--backend", "omp,simd-warp,cuda-warp", "--repetitions", 1, "--json", "run.json"]
    run(MOCK_BENCH, "--events", 1000, *flags)
    text = re.sub(r'"ratio": [^,]*', '"ratio": 77', Path("run.json").read_text())
    Path("run.json").write_text(text)
    assert re.search(r"\| measured .*77x \|", markdown("run.json"))


def test_many_builds_are_cut_short_and_a_huge_file_is_refused():
    files = [invent(f"{i}.json", CPU_ROWS, commit=f"c{i}", date=f"{i:02}") for i in range(20)]
    page = markdown(*files).split("## The files")[0]
    assert "has 20 builds" in page and "commit c12" in page and "commit c11" not in page
    assert len(csv_rows(*files)) == 20 * len(CPU_ROWS)
    os.truncate(files[0], 257 * 10**6)
    assert "limit of 256 MB" in report(files[0], status=2).stderr


def test_greek_letters_are_set_and_control_characters_written_out():
    file = invent("\x1b[2J.json", CPU_ROWS, cpu="σ Ω é 語 \x1b[2J")
    report(file, "-o", "t.tex")
    assert r"$\sigma$ $\Omega$ \'{e} (U+8A9E)" in Path("t.tex").read_text()
    for name in ("r.md", "r.csv", "r.html"):
        report(file, "-o", name)
        assert "\x1b" not in Path(name).read_text() and "x1B" in Path(name).read_text()
    assert "\x1b" not in report("--check", file).stdout


@pytest.mark.long
def test_neither_the_order_nor_the_names_of_the_files_change_a_figure():
    files = three_machines("first") + sorted(GOLDEN.glob("results-*.json"))

    def outputs(paths):
        page = re.sub(
            r"(?m)^(\*\*.*(mix releases|was busy)|### (big|amd|laptop|results|x)[-.\w]*$).*",
            "",
            markdown(*paths),
        )
        report(*paths, "-o", "t.tex")
        report(*paths, "-o", "f.svg")
        rows = [list(row.values())[1:] for row in csv_rows(*paths)]
        return page, rows, Path("t.tex").read_text(), Path("f.svg").read_text()

    expected = outputs(files)
    shuffler = random.Random(34)
    for _ in range(3):
        shuffler.shuffle(files)
        renamed = [shutil.copy(file, f"x{shuffler.randrange(10**9)}.json") for file in files]
        assert outputs(renamed) == expected


def test_events_are_one_problem_by_their_content_whatever_their_names():
    names = ["a/events.npy", "b/events.npy", "b/\udcb1\udce6.npy"]  # The last is in Latin-2.
    for folder, seed in ("a", 1), ("b", 2):
        Path(folder).mkdir()
        run(TOOL, "simulate", "--events", 500, "--seed", seed, "-o", f"{folder}/events.npy")
    shutil.copy(names[0], names[2])
    for i, name in enumerate(names):
        flags = ["--backend", "omp", "--repetitions", 1, "--label", "mine", "--json", f"{i}.json"]
        subprocess.run([BENCH, "--input", name, *map(str, flags)], check=True, capture_output=True)
    problems = {row["machine"]: row["problem"] for row in csv_rows("0.json", "1.json", "2.json")}
    assert problems["0"] == problems["2"] != problems["1"]
    assert len(re.findall(r"### .*, events \w+\)", markdown("0.json", "1.json", "2.json"))) == 2


def test_both_csv_files_have_the_same_identity():
    flags = ["--backend", "omp-simd", "--force", "unsorted", "--threads", 1, "--label", "L"]
    run(BENCH, "--events", 100, *flags, "--repetitions", 2, "--json", "r.json", "--csv", "r.csv")
    with open("r.csv") as file:
        (own,) = csv.DictReader(file)
    (row,) = csv_rows("r.json")
    for part in ("problem", "platform", "build", "settings"):
        assert own[part] == row[part]
    assert re.search("force=unsorted; ranks=1; threads=1; vectors=", own["settings"])
    assert re.search("label=L; program=[0-9a-f]{16}", own["build"])


@pytest.mark.long
def test_every_chart_is_written_without_type_3_fonts():
    report(*three_machines(), "--figures", "figures")
    names = {path.name for path in Path("figures").iterdir()}
    assert names == {
        f"{chart}.{form}"
        for chart in ("answer", "throughput", "threads", "ranks", "isa")
        for form in ("pdf", "png")
    }
    for path in Path("figures").glob("*.pdf"):
        assert b"/Type3" not in path.read_bytes() and b"/FontFile2" in path.read_bytes()


@pytest.mark.long
def test_the_extension_chooses_the_form():
    file = invent("all.json", CPU_ROWS + gpu_rows("G_1 & 100% {é} $x$ \\", 0, 1))
    starts = {"pdf": b"%PDF", "PNG": b"\x89PNG", "svg": b"<?xml", "tex": b"\\doc", "txt": b"<!doc"}
    starts["eps"] = b"%!PS"
    for extension, start in starts.items():
        report(file, "-o", f"out.{extension}")
        assert Path(f"out.{extension}").read_bytes().startswith(start)
    assert "1e7 & 14.00 & 0.060 & 0.045 & 310x" in (tex := Path("out.tex").read_text())
    assert tex.isascii() and "%" not in tex and "$x" not in tex
    if shutil.which("pdflatex"):
        run("pdflatex", "-halt-on-error", "-jobname=table", "out.tex")
    assert "cannot draw .gif" in report(file, "-o", "out.gif", status=2).stderr
    for name in ("-", "/dev/stdout"):
        assert report(file, "-o", name).stdout == Path("out.txt").read_text()
    assert "is an input" in report(file, "-o", file, status=2).stderr
    assert "cannot write" in report(file, "-o", "none/page.html", status=2).stderr


def test_the_page_keeps_text_as_text_and_loads_nothing():
    gpu = "=</svg><script>$x$|</script>"
    file = invent(
        "<img src=x>.json", [("omp", "", 50), ("cuda-tuned", gpu, 10), ("hip-tuned", gpu, None)]
    )
    report(file, "-o", "page.html")
    page = Page("page.html")
    assert "svg" in page.tags and not {"script", "img", "link"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert all(part in page.text for part in (gpu, "FAIL", "11.83"))
    assert csv_rows(file)[1]["device"] == "'" + gpu
    report(file, "-o", "page.md")
    assert not re.search(r"[^\\]<script", Path("page.md").read_text())


@pytest.mark.long
def test_two_values_make_a_curve():
    quick = [BENCH, "--backend", "omp-simd", "--repetitions", 1]
    for pixel in (4, 8):
        run(*quick, "--events", 100, "--pixel", pixel, "--json", f"p{pixel}.json")
    run(
        *quick,
        "--events",
        "100,200",
        "--threads",
        "1,2",
        "--isa",
        "all,scalar",
        "--json",
        "all.json",
    )
    report("p4.json", "p8.json", "-o", "sweep.html")
    report("all.json", "-o", "all.html")
    sweep, others = (
        re.findall('aria-label="Speed against (.*?)"', Path(name).read_text())
        for name in ("sweep.html", "all.html")
    )
    assert sweep == ["scanners"] and others == [
        "threads",
        "instruction sets",
        "the number of events",
    ]
    assert "pixel 8" in Page("sweep.html").text
    rows = csv_rows("p4.json", "p8.json")
    assert list(rows[0])[-3:] == ["scanner", "cpu", "commit"] and "pixel 8" in rows[1]["scanner"]


@pytest.mark.parametrize("content", ["", "[]", '{"context": {}}', '{"context": {"format": "x"}}'])
def test_a_broken_file_is_refused(content):
    Path("bad.json").write_text(content)
    assert "bad.json" in report("bad.json", status=2).stderr
    assert not Path("report.html").exists()


@pytest.mark.parametrize(
    ("key", "value"),
    [("real_time", "n/a"), ("cost", None), ("threads", 1e999), ("label", "x"), ("run_name", "x")],
)
def test_a_broken_field_is_named(key, value):
    assert (
        f"its {key} "
        in report(invent("box.json", [("simd", "", 50, {key: value})]), status=2).stderr
    )


def test_the_check_finds_names_and_gaps_and_clean_removes_the_names():
    flags = "-I/home/someone/include -DH=node-7.example"
    invent("run.json", [("simd", "", 50)], host_name="node-7.example", flags=flags)
    findings = report("--check", "run.json", status=1).stdout
    assert "host_name is 'node-7.example'" in findings and "/home/someone" in findings
    report("--clean", "run.json", "-o", "my-cpu.json")
    assert not re.search("node-7|someone", Path("my-cpu.json").read_text())
    failed = invent("failed.json", [("simd", "", None)])
    assert "simd failed validation" in report("--check", failed, status=1).stdout
    partial = invent("partial.json", [("simd", "", 50)], partial=True)
    assert "partial run" in report("--check", partial, status=1).stdout
    Path("cut.json").write_text(Path("my-cpu.json").read_text()[:-40])
    assert "not valid JSON" in report("--check", "cut.json", status=2).stderr


def test_the_stored_results_are_fit_and_none_is_invented():
    report("--check", *(files := list(ROOT.glob("results/*.json"))))
    assert not any("invented" in path.read_text().lower() for path in files)
