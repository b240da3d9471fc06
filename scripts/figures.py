#!/usr/bin/python3
"""Regenerates the manual's pictures, and prints the tables of docs/models.md."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT
from figure_architecture import architecture_figure
from figure_models import (
    DISC,
    EXTENT,
    HILL,
    PHANTOM,
    Image,
    densities,
    error_table,
    models_figure,
    share_table,
)
from figure_scanner import scanner_figure
from figure_schedules import schedules_figure
from matplotlib.figure import Figure
from stripmlem_report.style import GREY, save
from stripmlem_report.tables import count
from stripmlem_report.text import markdown_table

ITERATIONS = 100
SHOWN = (1, 5, 10, 25)
Run = tuple[Image, Image, list[Image]]


def reconstruct(program: Path, events: str) -> Run:
    """The ideal image, the point estimates, and ρ′ after each iteration."""
    every = range(1, ITERATIONS + 1)
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            ["simulate", "--events", events, "-o", "events.npy", "--ideal", "ideal.npy"],
            ["reconstruct", "events.npy", "-o", "rho.npy", "--direct", "direct.npy"]
            + ["--iterations", str(ITERATIONS), "--save", ",".join(map(str, every))],
        ):
            subprocess.run(
                [program.resolve(), *arguments], cwd=folder, check=True, capture_output=True
            )
        names = ["ideal", "direct", *(f"rho-{n}" for n in every)]
        ideal, direct, *iterations = (np.load(Path(folder, f"{name}.npy")) for name in names)
    return ideal, direct, iterations


def pictures(ideal: Image, direct: Image, iterations: list[Image]) -> Figure:
    panels = {"ideal": ideal, "point estimates": direct}
    panels |= {f"iteration {n}": iterations[n - 1] for n in SHOWN}
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey=True, squeeze=False)
    for axes, (title, image) in zip(grid.flat, panels.items(), strict=True):
        shown = axes.imshow(image, extent=EXTENT, vmin=0, vmax=ideal.max())
        axes.set(title=title, xlabel="z (mm)", ylabel="y (mm)")
        axes.label_outer()
    figure.colorbar(shown, ax=grid, label="detected events per pixel", shrink=0.8)
    return figure


def error_curves(runs: dict[str, Run]) -> Figure:
    """The largest run's ideal image has the least noise, so all are measured against its shape."""
    ideal = list(runs.values())[-1][0]
    figure = Figure(figsize=(6.5, 3.2))
    axes = figure.add_subplot(xlabel="iteration", ylabel="relative L2 error")
    for events, (own, _, iterations) in runs.items():
        truth = ideal * own.sum() / ideal.sum()
        errors = [np.linalg.norm(image - truth) / np.linalg.norm(truth) for image in iterations]
        axes.plot(range(1, ITERATIONS + 1), errors, label=f"{events} events")
    axes.axvline(25, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_ylim(bottom=0)
    axes.grid()
    axes.legend(loc="lower right", ncols=2)
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=float, default=1e7, help="of the largest run")
    parser.add_argument("--program", type=Path, default=ROOT / "build/stripmlem")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/images", help="the folder")
    options = parser.parse_args()
    if not options.program.is_file():
        parser.error(f"{options.program} does not exist; run scripts/build.sh")
    if not options.output.is_dir():
        parser.error(f"{options.output} is no folder")
    sizes = [count(max(int(options.events / part), 20)) for part in (1000, 100, 10, 1)]
    try:
        runs = {size: reconstruct(options.program, size) for size in sizes}
        models = {
            f"the paper's phantom, {size} events": densities(options.program, PHANTOM, size)
            for size in sizes[1:]
        }
        phantom = list(models.values())[-1]
        disc, hill = (densities(options.program, shapes, sizes[-1]) for shapes in (DISC, HILL))
    except subprocess.CalledProcessError as error:
        sys.stderr.buffer.write(error.stderr)
        return error.returncode
    save(scanner_figure(), options.output / "scanner.png")
    save(pictures(*runs[sizes[-1]]), options.output / "reconstruction.png")
    save(error_curves(runs), options.output / "convergence.png")
    save(models_figure(phantom, disc, hill), options.output / "models.png")
    save(schedules_figure(), options.output / "schedules.png")
    save(architecture_figure(), options.output / "architecture.png")
    models |= {f"the disc, {sizes[-1]} events": disc, f"the hill, {sizes[-1]} events": hill}
    print(
        markdown_table(error_table(models)), markdown_table(share_table(phantom, disc)), sep="\n\n"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
