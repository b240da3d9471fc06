#!/usr/bin/python3
"""Regenerates the manual's pictures, and prints the table of docs/activity.md."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from figure_models import DISC, EXTENT, PHANTOM, Image, densities, density_table, disc_figure
from figure_schedules import schedules_figure
from matplotlib.figure import Figure
from report_charts import save
from result_files import ROOT

ITERATIONS = 60
SHOWN = (1, 5, 10, 25)


def reconstruct(program: Path, events: str) -> tuple[Image, Image, list[Image]]:
    """The ideal image, the direct one, and ρ′ after each iteration."""
    every = range(1, ITERATIONS + 1)
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            ["simulate", "--events", events, "-o", "events.npy", "--ideal", "ideal.npy"],
            ["reconstruct", "events.npy", "-o", "rho.npy", "--direct", "direct.npy"]
            + ["--iterations", str(ITERATIONS), "--save", ",".join(map(str, every))],
        ):
            subprocess.run([program.resolve(), *arguments], cwd=folder, check=True)
        names = ["ideal", "direct", *(f"rho-{n}" for n in every)]
        ideal, direct, *iterations = (np.load(Path(folder, f"{name}.npy")) for name in names)
    return ideal, direct, iterations


def pictures(ideal: Image, direct: Image, iterations: list[Image]) -> Figure:
    panels = {"ideal": ideal, "direct": direct}
    panels |= {f"iteration {n}": iterations[n - 1] for n in SHOWN}
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey=True, squeeze=False)
    for axes, (title, image) in zip(grid.flat, panels.items(), strict=True):
        shown = axes.imshow(image, extent=EXTENT, cmap="inferno", vmin=0, vmax=ideal.max())
        axes.set(title=title, xlabel="z (mm)", ylabel="y (mm)")
        axes.label_outer()
    figure.colorbar(shown, ax=grid, label="detected events per pixel", shrink=0.8)
    return figure


def error_curve(ideal: Image, direct: Image, iterations: list[Image]) -> Figure:
    def error(image: Image) -> float:
        return float(np.linalg.norm(image - ideal) / np.linalg.norm(ideal))

    figure = Figure(figsize=(6, 3.2))
    axes = figure.add_subplot(xlabel="iteration", ylabel="relative L2 error against ideal")
    axes.plot(range(1, ITERATIONS + 1), [error(image) for image in iterations], label="MLEM")
    axes.axhline(error(direct), color="grey", linestyle="--", label="direct reconstruction")
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", default="1e7")
    parser.add_argument("--program", type=Path, default=ROOT / "build/stripmlem")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/images", help="the folder")
    options = parser.parse_args()
    if not options.program.is_file():
        parser.error(f"{options.program} does not exist; run scripts/build.sh")
    if not options.output.is_dir():
        parser.error(f"{options.output} is no folder")
    try:
        images = reconstruct(options.program, options.events)
        disc, phantom = (densities(options.program, s, options.events) for s in (DISC, PHANTOM))
    except subprocess.CalledProcessError as error:
        return error.returncode
    save(pictures(*images), options.output / "reconstruction.png")
    save(error_curve(*images), options.output / "convergence.png")
    save(disc_figure(disc), options.output / "models.png")
    save(schedules_figure(), options.output / "schedules.png")
    print(density_table(phantom))
    return 0


if __name__ == "__main__":
    sys.exit(main())
