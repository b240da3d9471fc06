#!/usr/bin/python3
"""Regenerates the manual's pictures, and prints the tables of docs/models.md."""

import argparse
import re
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
    distance,
    error_table,
    models_figure,
    share_table,
    simulate,
    stripmlem,
)
from figure_scanner import scanner_figure
from figure_schedules import schedules_figure
from figure_transport import transport_figure
from figure_water import water_figure
from matplotlib.figure import Figure
from stripmlem_report.style import save
from stripmlem_report.tables import count
from stripmlem_report.text import markdown_table

ITERATIONS = 200
SHOWN = (1, 5, 10, 25)


def reconstruct(program: Path, events: str) -> tuple[Image, Image, dict[int, Image]]:
    """The ideal image, the point estimates, and ρ′ after some iterations of the paper's model."""
    with tempfile.TemporaryDirectory() as folder:
        stripmlem(program, folder, f"simulate --events {events} -o e.npy --ideal ideal.npy")
        outputs = f"-o rho.npy --direct direct.npy --save {','.join(map(str, SHOWN))}"
        stripmlem(program, folder, f"reconstruct e.npy --model paper {outputs}")
        names = ["ideal", "direct", *(f"rho-{n}" for n in SHOWN)]
        ideal, direct, *iterations = (np.load(Path(folder, f"{name}.npy")) for name in names)
    return ideal, direct, dict(zip(SHOWN, iterations, strict=True))


def pictures(ideal: Image, direct: Image, iterations: dict[int, Image]) -> Figure:
    panels = {"ideal": ideal, "point estimates": direct}
    panels |= {f"iteration {n}": image for n, image in iterations.items()}
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True, sharey=True, squeeze=False)
    for axes, (title, image) in zip(grid.flat, panels.items(), strict=True):
        shown = axes.imshow(image, extent=EXTENT, vmin=0, vmax=ideal.max())
        axes.set(title=title, xlabel="z (mm)", ylabel="y (mm)")
        axes.label_outer()
    figure.colorbar(shown, ax=grid, label="detected events per pixel", shrink=0.8)
    return figure


def error_curves(program: Path, sizes: list[str]) -> Figure:
    """The binned model's error on the paper's phantom, and where it stops."""
    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.add_subplot(
        xlabel="iteration, with momentum", ylabel="relative L2 error", xscale="log"
    )
    saved = sorted({round(n) for n in np.geomspace(1, ITERATIONS, 40)})
    for events in sizes:
        with tempfile.TemporaryDirectory() as folder:
            truth, emissions = simulate(program, folder, PHANTOM, events)
            outputs = f"--sensitivity s.npy -o rho.npy --save {','.join(map(str, saved))}"
            summary = stripmlem(program, folder, f"reconstruct e.npy {outputs}")
            names = ["s", "rho", *(f"rho-{n}" for n in saved)]
            seen, *images = (np.load(Path(folder, f"{name}.npy")) for name in names)
        chosen, *errors = (distance(image / seen / emissions, truth) for image in images)
        (line,) = axes.plot(saved, errors, label=f"{events} events")
        stop = int(re.findall(r"iterations +(\d+)", summary)[0])
        axes.plot(stop, chosen, "o", color=line.get_color())
    axes.set_xticks([1, 10, 100], ["1", "10", "100"])
    axes.set(ylim=(0, 0.6), title="The error of the activity; dots mark the automatic stop")
    axes.grid()
    axes.legend(loc="lower left", ncols=4)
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
        paper = pictures(*reconstruct(options.program, sizes[-1]))
        curves = error_curves(options.program, sizes)
        water = water_figure(options.program, sizes[-1])
        transport = transport_figure(options.program)
        models = {
            f"the paper's phantom, {size} events": densities(options.program, PHANTOM, size)
            for size in sizes[1:]
        }
        phantom = list(models.values())[-1]
        disc, hill = (densities(options.program, shapes, sizes[-1]) for shapes in (DISC, HILL))
    except subprocess.CalledProcessError as error:
        sys.stderr.write(error.stderr)
        return error.returncode
    save(scanner_figure(), options.output / "scanner.png")
    save(paper, options.output / "reconstruction.png")
    save(water, options.output / "water.png")
    save(transport, options.output / "transport.png")
    save(curves, options.output / "convergence.png")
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
