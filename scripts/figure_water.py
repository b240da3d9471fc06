"""The water phantom of docs/reconstruct.md, with and without its corrections."""

import tempfile
from pathlib import Path

import numpy as np
from figure_models import EXTENT, PIXEL, centres, stripmlem
from matplotlib.figure import Figure

SHAPES = "ellipse -45 20 20 20 0 4\nellipse 40 -20 25 25 0 0\nellipse 0 0 100 100 0 1\n"
BAD_FIT = "--max-misfit 1 --iterations 25"
CORRECTIONS = {
    "no correction": BAD_FIT,
    "attenuation": f"--attenuation mu.npy {BAD_FIT}",
    "attenuation and randoms": "--attenuation mu.npy --delayed delayed.npy",
}


def water_figure(program: Path, events: str) -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shapes").write_text(SHAPES)
        np.save(Path(folder, "mu.npy"), 0.0096 * (np.hypot(*centres(PIXEL)) < 100))
        physics = f"--phantom shapes --randoms 0.15 {CORRECTIONS['attenuation and randoms']}"
        stripmlem(
            program, folder, f"simulate --events {events} {physics} -o e.npy --activity a.npy"
        )
        images = {"truth": np.load(Path(folder, "a.npy"))}
        for name, flags in CORRECTIONS.items():
            stripmlem(program, folder, f"reconstruct e.npy {flags} --activity a.npy")
            images[name] = np.load(Path(folder, "a.npy"))
    figure = Figure(figsize=(10.5, 2.7), layout="constrained")
    panels = figure.subplots(1, len(images), sharey=True, squeeze=False)[0]
    for axes, (name, image) in zip(panels, images.items(), strict=True):
        shown = axes.imshow(image, extent=EXTENT, vmin=0, vmax=images["truth"].max())
        axes.set(title=name, xlabel="z (mm)")
    panels[0].set_ylabel("y (mm)")
    figure.colorbar(shown, ax=panels, label="emissions per pixel", shrink=0.9, pad=0.01)
    return figure
