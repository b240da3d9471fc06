"""stripmlem-report. Unless bench runs, the times are invented."""

import csv
import html.parser
import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import BENCH, GOLDEN, ROOT, TOOL, csv_rows, markdown, report, run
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
    assert line(page, "Pennycook") == {"CUDA": "0.00", "Highway": "0.00", "SYCL": "0.30"}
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
    stored = json.loads((ROOT / "results/epyc-zen3-2-cores.json").read_text())["context"]
    rows = [("simd", "", 900), ("sycl-tuned", "", 1000), ("sycl-tuned", "Invented GPU", 9)]
    page = markdown(
        invent("mine.json", rows, cpu=stored["cpu"], host_name=stored["host_name"]), "--stored"
    )
    assert line(page, "the same, where") == {"Highway": "1.00", "SYCL": "0.95"}
    assert "| epyc-zen3-2-cores (stored): " in page


def test_the_results_of_every_release_open():
    files = sorted(GOLDEN.glob("results-*.json"))
    times = [float(row["median_ms"]) for row in csv_rows(*files)]
    assert times[:6] == [16166.3, 791.9, 9228.8, 700.0, 14395.1, 936.0] and len(times) > 6
    page = markdown(*files)
    assert "1.0.0 in results-1.0.0" in page and "1.3.1 in results-1.3.1" in page
    assert "simd is 20 times as fast as omp." in page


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
        "| Highway (Clang) | Highway (GNU) |" in page and "| tuned | 700 | 950 (830-1090) |" in page
    )
    assert sorted(row["machine"] for row in csv_rows(*files)) == [f"{age}/run" for age in "abcd"]


def test_no_ratio_joins_two_builds_two_problems_or_unlike_threads():
    omp = invent("omp.json", [("omp", "", 9000)], compiler="GNU")
    for context, more in (
        ({"compiler": "Intel"}, {}),
        ({"compiler": "GNU", "seed": "2"}, {}),
        ({"compiler": "GNU"}, {"threads": 1}),
    ):
        simd = invent("simd.json", [("simd", "", 300, more)], **context)
        assert "times as fast as omp" not in markdown(omp, simd)
        report(omp, simd, "-o", "t.tex")
        assert " 30 " not in Path("t.tex").read_text()
    assert "simd is 30 times as fast as omp" in markdown(
        omp, invent("simd.json", [("simd", "", 300)], compiler="GNU")
    )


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
    rows += [("simd", "", 900, {"isa": "avx2"}), ("kokkos-tuned", "", 2000, {"threads": 1})]
    page = markdown(invent("isa.json", [*rows, ("omp", "", 9000, {"code": "avx2 scalar"})]))
    assert "2 threads, avx2)" in page and "| tuned | 900 | 2000, 1 thread, borrowed | - |" in page
    assert "| events | omp (2 threads) | simd (avx2, 2 threads) | omp / simd | pub" in page
    assert "| omp | CPU | scalar |" in page and "joules" not in page


def test_a_doubtful_row_is_marked_and_enters_no_sentence():
    quiet = invent("quiet.json", [("simd", "", 900), ("opencl-tuned", "", 1800)])
    busy = invent("busy.json", [("simd-cells", "", 100)], busy="invented load")
    hot = invent("hot.json", [("cuda-tuned", "G", 1, {"throttled": 1})])
    unchecked = invent("unchecked.json", [("omp-simd", "", 5)])
    Path(unchecked).write_text(Path(unchecked).read_text().replace("l2_error", "other"))
    page = markdown(quiet, busy, hot, unchecked)
    assert "| 100! |" in page and "5.0!" in page and "is that of simd, with" in page
    assert "No GPU gave a sound row" in page and "these were not validated: omp-simd" in page
    trouble = {row["backend"]: bool(row["trouble"]) for row in csv_rows(quiet, busy, hot)}
    assert trouble == {"simd": False, "opencl-tuned": False, "simd-cells": True, "cuda-tuned": True}
    report(busy, "-o", "busy.svg")
    assert "unreliable" in Path("busy.svg").read_text()
    assert "busy" in report("--check", busy, status=1).stdout
    assert "throttled" in report("--check", hot, status=1).stdout
    assert "not validated" in report("--check", unchecked, status=1).stdout
    report("--check", quiet)


def test_the_page_begins_with_the_answer_and_its_tables_stay_narrow():
    rows = [*CPU_ROWS, ("omp-warp", "", 4500), *gpu_rows("Invented GPU", 0, 1)]
    page = markdown(invent("all.json", rows))
    found = page.split("## Each device")[0]
    for sentence in (
        "| the paper's | 0.71 | 2.2 | 220 | 100 |",
        "| tuned | 2.0 | 11 | 1100 | 100 |",
        "| cells | - | 83 | 5000 | 60 |",
        "that of cuda-cells on Invented GPU, with 5000 million",
        "omp-simd in one lane is 2.9 times as fast as omp.",
        "algorithm, simd-cells is 7.5 times",
        "310 times as fast as omp; the paper found 25",
        "100 times as fast as omp-warp: this is what is left of the 25",
        "same work, cuda-tuned on Invented GPU is 100 times",
        "their best, cuda-cells on Invented GPU is 60 times",
    ):
        assert sentence in found
    assert "| tuned | 9.0 | 9.9 | 14 | 11 |" in page
    assert "| 1e7 | 14000 | 60 | 45 | 310 | 100 | 900 | 20 | 11827.69 | 689.25 | 465.95 |" in page
    assert max(text.count("|") for text in page.split("\n")) <= 12


@pytest.mark.parametrize(
    "flags", [["--events", "1e3,3e3,1e4"], ["--events", 2000, "--threads", "1,2", "--isa", "all"]]
)
def test_bench_and_the_report_draw_the_same_conclusions(flags):
    run(BENCH, *flags, "--repetitions", 6, "--json", "run.json", "--markdown", "run.md")

    def conclusions(text):
        lines = (
            text.replace("\\", "")
            .split("Million events per second:")[1]
            .split("\n## ")[0]
            .split("\n")
        )
        return [line.removeprefix("- ") for line in lines if line and not line.startswith("**")]

    own = conclusions(Path("run.md").read_text())
    assert len(own) > 9 and any("95%: " in line for line in own)
    assert conclusions(markdown("run.json")) == own


def test_neither_the_order_nor_the_names_of_the_files_change_a_figure():
    files = three_machines("first") + sorted(GOLDEN.glob("results-*.json"))

    def outputs(paths):
        page = re.sub(
            r"(?m)^(\*\*These figures mix|### (big|amd|laptop|results|x)[-.\w]*$).*",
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
    assert markdown("0.json", "1.json", "2.json").count(", mine, events ") == 2


def test_a_lone_row_has_no_findings_beside_rows_that_compare():
    lone = invent("lone.json", [("simd", "", 13000)], force="unsorted")
    assert "The fastest iteration is that of simd," in markdown(lone)
    found, tables = markdown(lone, invent("all.json", CPU_ROWS)).split("## Each device")
    assert found.count("The fastest iteration") == 1 and "unsorted" not in found
    assert "forced: unsorted" in tables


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


def test_the_ending_chooses_the_form():
    file = invent("all.json", CPU_ROWS + gpu_rows("G_1 & 100% {é} $x$ \\", 0, 1))
    starts = {"pdf": b"%PDF", "PNG": b"\x89PNG", "svg": b"<?xml", "tex": b"\\doc", "txt": b"<!doc"}
    starts["eps"] = b"%!PS"
    for ending, start in starts.items():
        report(file, "-o", f"out.{ending}")
        assert Path(f"out.{ending}").read_bytes().startswith(start)
    assert "1e7 & 14000 & 60 & 45 & 310" in (tex := Path("out.tex").read_text())
    assert tex.isascii() and "%" not in tex and "$" not in tex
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
        "<img src=x>.json", [("simd", "", 50), ("cuda-tuned", gpu, 10), ("hip-tuned", gpu, None)]
    )
    report(file, "-o", "page.html")
    page = Page("page.html")
    assert "svg" in page.tags and not {"script", "img", "link"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert all(part in page.text for part in (gpu, "FAIL", "11827.69"))
    assert csv_rows(file)[1]["device"] == "'" + gpu
    report(file, "-o", "page.md")
    assert not re.search(r"[^\\]<script", Path("page.md").read_text())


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
