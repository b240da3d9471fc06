import json
import re
import shutil
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, run


@pytest.mark.long
def test_the_manuals_example_builds_against_an_install():
    example = ROOT / "docs/example"
    assert (example / "example.cpp").read_text() in (ROOT / "docs/library.md").read_text()
    prefix = Path("prefix").resolve()
    run("cmake", "--install", BUILD, "--prefix", prefix)
    compiler = re.search(r"CMAKE_CXX_COMPILER:.*", (BUILD / "CMakeCache.txt").read_text())[0]
    shutil.copytree(example, "source")
    run("cmake", "-S", "source", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", f"-D{compiler}")
    run("cmake", "--build", "build")
    tool = prefix / "bin/stripmlem"
    run(tool, "simulate", "--events", 5000, "-o", "e.npy")
    run("build/example", "e.npy", "example.npy")
    run(tool, "reconstruct", "e.npy", "--activity", "tool.npy")
    run(tool, "compare", "example.npy", "tool.npy")
    assert " pass" in run(prefix / "bin/stripmlem-bench", "--events", 1000).stdout


def test_the_manuals_links_are_installed():
    run("cmake", "--install", BUILD, "--prefix", "prefix")
    pages = list(Path("prefix/share/doc").rglob("*.md"))
    assert len(pages) > 10
    for page in pages:
        for target in re.findall(r"\]\(([^)#: ]+)(?:#[^)]*)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page} links to {target}"


def test_no_opencl_call_is_linked_even_without_optimisation():
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    commands = [e["command"] for e in entries if "stripmlem_opencl_plain" in e["file"]]
    if not commands:
        pytest.skip("built without OpenCL")
    for command in commands:
        run("sh", "-c", re.sub(r" -o \S+", " -O0 -Wno-invalid-pch -o plain.o", command))
        assert re.findall(r" (cl[A-Z]\w+)", run("nm", "--undefined-only", "plain.o").stdout) == []


def test_each_source_includes_the_headers_that_newer_fmt_needs():
    """In fmt 12, core.h does not declare format(), and only ranges.h declares join()."""
    folders = ("backends", "bench", "cli", "common", "io", "python", "reconstruction", "validation")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.[ch]pp")]
    users = {file: text for file in files if "fmt::" in (text := file.read_text())}
    assert len(users) > 30
    for file, text in users.items():
        assert "<fmt/core.h>" not in text, file
        assert "fmt::join" not in text or "<fmt/ranges.h>" in text, file


def test_a_prefix_with_gnu_libiconv_and_a_broken_opencl_header_still_configures():
    prefix = Path("prefix").resolve()
    (prefix / "include/CL").mkdir(parents=True)
    (prefix / "include/CL/opencl.hpp").write_text("#error too old\n")
    (prefix / "include/iconv.h").write_text("#define iconv_close close_2\nint close_2(void*);\n")
    (prefix / "lib").mkdir()
    run("ar", "rc", prefix / "lib/libiconv.a")
    options = [f"-DSTRIPMLEM_{part}=OFF" for part in ("CUDA", "KOKKOS", "MPI", "TESTS")]
    options += [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_FLAGS=-I{prefix}/include"]
    log = run("cmake", "-G", "Unix Makefiles", "-S", ROOT, "-B", "build", *options).stdout
    assert "the compiler rejects this CL/opencl.hpp" in log
    link = Path("build/cli/CMakeFiles/stripmlem_tool.dir/link.txt").read_text()
    assert "prefix/lib/libiconv.a" in link
