import importlib
import re
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from conftest import BENCH, BUILD, ROOT, TOOL, run


def script(name, *arguments, status=0):
    return run(sys.executable, "-B", ROOT / "scripts" / name, *arguments, status=status)


@pytest.mark.long
def test_measure_makes_a_report_that_check_accepts_until_it_is_stale():
    arguments = ["box", "--events", "300,600", "--bench", BENCH, "--results", "."]
    script("measure.py", *arguments)
    assert "| measured | 600 |" in Path("README.md").read_text()
    assert matplotlib.image.imread("throughput.png").std() > 0
    assert "(time.png)" in Path("README.md").read_text() and Path("time.png").exists()
    script("report.py", "--results", ".", "--check")
    assert "--replace" in script("measure.py", *arguments, status=2).stderr
    Path("box.json").rename("other.json")
    script("report.py", "--results", ".", "--check", status=1)


def test_the_sweep_times_every_command_and_call():
    tables = script("time_models.py", "--events", 3e4, "--rounds", 1, "--program", TOOL).stdout
    calls = ["Reconstructor.read"] if (BUILD / "python/stripmlem").is_dir() else []
    for name in ("cat", "compare", "reconstruct --prior tv", "long strips", *calls):
        assert re.search(rf"(?m)^\| {name} \| \d", tables), tables


@pytest.mark.long
def test_figures(monkeypatch):
    tables = script("figures.py", "--events", 20_000, "--program", TOOL, "--output", ".").stdout
    whole = re.search(r"\| the whole phantom \|(.*)\|", tables)[1]
    assert [float(x) for x in whole.split("|")] == pytest.approx([1] * 4, abs=0.08)
    for name in (path.stem for path in ROOT.glob("docs/images/*.png")):
        made = matplotlib.image.imread(f"{name}.png")
        assert made.shape == pytest.approx(
            matplotlib.image.imread(ROOT / f"docs/images/{name}.png").shape, rel=0.1
        )
    monkeypatch.syspath_prepend(ROOT / "scripts")
    figures = importlib.import_module("figures")
    ideal, direct, iterations = figures.reconstruct(TOOL, "2e4")
    panels = figures.pictures(ideal, direct, iterations).axes[:6]
    shown = {axes.get_title(): np.asarray(axes.images[0].get_array()) for axes in panels}
    assert shown["ideal"].sum() == 2e4 and np.array_equal(shown["iteration 5"], iterations[5])
    assert np.corrcoef(shown["iteration 10"].flat, shown["ideal"].flat)[0, 1] > 0.7


@pytest.mark.long
def test_the_fitted_constants_are_as_good_as_their_derivation(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    constants = importlib.import_module("constants")

    def numbers(path, start, end):
        text = (ROOT / "common/kernel" / path).read_text().split(start)[1].split(end)[0]
        return [float(x) for x in re.findall(r"-?\d+\.\d+(?:e-\d+)?", text)]

    gain, offset, scale = numbers("metrics.cpp", "constexpr double kChainGain", "}")
    steps = numbers("elementary.h", "Real exp_chain(", "}")
    stored = np.abs(constants.chain_errors(np.array([gain, offset, *steps, np.log(scale)]))).max()
    # The stored ones are rounded to floats, which the fit's are not.
    assert stored < 2 * np.abs(constants.chain_errors(constants.chain())).max() < 5e-7

    elementary = (ROOT / "common/kernel/elementary.h").read_text()
    reciprocal, root = (int(x, 16) for x in re.findall(r"0x[57]\w{7}(?=U\) -)", elementary))
    assert abs(constants.reciprocal_magic() - reciprocal) < 16
    a, k, _ = constants.root_step(root)
    first = numbers("elementary.h", "Real rsqrt_newton(", "//")[0]
    third, second = numbers("elementary.h", "0.5k³.", "}")
    assert [first, second, third] == pytest.approx([a, 1.5 * k, 0.5 * k**3], rel=1e-5)

    nodes = np.array(numbers(ROOT / "backends/plans/cells/basis.cpp", "kNodes = ", "}};"))
    best = np.linalg.norm(constants.aliasing(constants.nodes()))
    assert np.linalg.norm(constants.aliasing(nodes)) < 1.01 * best
