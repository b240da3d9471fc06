from pathlib import Path

from conftest import BUILD, GOLDEN, ROOT, run


def test_the_documented_example_builds_against_an_install():
    example = ROOT / "docs/example"
    assert (example / "example.cpp").read_text() in (ROOT / "docs/library.md").read_text()
    prefix = Path("prefix").resolve()
    run("cmake", "--install", BUILD, "--prefix", prefix)
    run("cmake", "-S", example, "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "build")
    run("build/example", GOLDEN / "events.txt", "i.npy")
    run(prefix / "bin/stripmlem", "compare", "i.npy", GOLDEN / "image-25.txt", "--iterations", 25)
    assert " pass" in run(prefix / "bin/stripmlem-bench", "--events", 1000).stdout
