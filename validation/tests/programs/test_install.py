import json
import re
from pathlib import Path

import pytest
from conftest import BUILD, GOLDEN, ROOT, run


def test_the_documented_example_builds_against_an_install():
    example = ROOT / "docs/example"
    assert (example / "example.cpp").read_text() in (ROOT / "docs/library.md").read_text()
    prefix = Path("prefix").resolve()
    run("cmake", "--install", BUILD, "--prefix", prefix)
    compiler = re.search(r"CMAKE_CXX_COMPILER:.*", (BUILD / "CMakeCache.txt").read_text())[0]
    run("cmake", "-S", example, "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", f"-D{compiler}")
    run("cmake", "--build", "build")
    run("build/example", GOLDEN / "events.txt", "i.npy")
    run(prefix / "bin/stripmlem", "compare", "i.npy", GOLDEN / "image-25.txt", "--iterations", 25)
    assert " pass" in run(prefix / "bin/stripmlem-bench", "--events", 1000).stdout


def test_the_include_paths_of_release_1_0_0_and_the_manuals_links_are_installed():
    run("cmake", "--install", BUILD, "--prefix", "prefix")
    headers = """backend buffer derived error event host image isa mlem phantom ranks scanner
        simulate io/event_reader io/event_writer io/image_file io/output_file io/phantom_file
        io/scanner_file"""
    paths = ["stripmlem.hpp", "backends/list.hpp", *(f"common/{h}.hpp" for h in headers.split())]
    Path("all.cpp").write_text("".join(f"#include <{path}>\n" for path in paths))
    run("c++", "-std=c++20", "-fsyntax-only", "-Iprefix/include/stripmlem", "all.cpp")

    pages = list(Path("prefix/share/doc").rglob("*.md"))
    assert len(pages) > 10
    for page in pages:
        for target in re.findall(r"\]\(([^)#: ]+)(?:#[^)]*)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page} links to {target}"


def test_no_opencl_call_is_linked_even_without_optimisation():
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    commands = [e["command"] for e in entries if "backends/opencl/" in e["file"]]
    if not commands:
        pytest.skip("built without OpenCL")
    for command in commands:
        run("sh", "-c", re.sub(r" -o \S+", " -O0 -o plain.o", command))
        assert re.findall(r" (cl[A-Z]\w+)", run("nm", "--undefined-only", "plain.o").stdout) == []
