"""Events from photon transport, reconstructed without and with the strips and scatter."""

import tempfile
from pathlib import Path

import numpy as np
from checkout import ROOT
from figure_models import EXTENT, PIXEL, centres, stripmlem
from matplotlib.figure import Figure

STRIPS = "--strip-size 5,19 --source-thickness"
# Each file's title and true total, its flags in both images, and those of the corrected one.
SOURCES = {
    "disc-thin": ("thin disc", 271_759, "", f"{STRIPS} 1"),
    "water": ("water", 442_842, "--attenuation mu.npy", f"{STRIPS} 100 --scatter 0.384"),
}


def transport_figure(program: Path) -> Figure:
    figure = Figure(figsize=(10.5, 2.8), layout="constrained")
    panels = iter(figure.subplots(1, 4, sharey=True, squeeze=False)[0])
    inside = np.clip((100 - np.hypot(*centres(PIXEL))) / PIXEL + 0.5, 0, 1)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "mu.npy"), 0.0096 * inside)
        for name, (title, total, both, corrections) in SOURCES.items():
            events = np.load(ROOT / f"validation/tests/transport/{name}.npy") / 10
            np.save(Path(folder, "e.npy"), events)
            for label, flags in ("uncorrected", "--max-misfit 1"), ("corrected", corrections):
                command = f"reconstruct e.npy --scanner paper {both} {flags} --activity a.npy"
                stripmlem(program, folder, command)
                image = np.load(Path(folder, "a.npy")) / total
                axes = next(panels)
                axes.imshow(image * inside.sum(), extent=EXTENT, vmin=0, vmax=4 if both else 1.3)
                axes.set(title=f"{title}, {label}\ntotal {image.sum():.2f}", xlabel="z (mm)")
    figure.axes[0].set_ylabel("y (mm)")
    return figure
