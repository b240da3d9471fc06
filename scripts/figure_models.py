"""The models side by side on three phantoms, and the figures that tell them apart."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from stripmlem_report.tables import Table

Image = NDArray[np.float64]
Ellipse = tuple[float, float, float, float, float, float]  # z, y, a, b, degrees, density.
MODELS = {
    "paper": "--model paper",
    "fiducial": "--model fiducial",
    "binned": "",
    "binned, with the prior": "--prior tv",
}
EXTENT = (-150, 150, -130, 130)  # The paper's image, in mm.
PIXEL = 4
DISC: list[Ellipse] = [(0, 0, 100, 100, 0, 1)]
# Thin rings make a Gaussian hill with a σ of 30 mm.
HILL: list[Ellipse] = [
    (0, 0, r, r, 0, float(np.exp(-((r - 0.5) ** 2) / 1800))) for r in range(1, 121)
]
PHANTOM: list[Ellipse] = [
    (0, 0, 30, 60, 0, 0.3),
    (50, -62, 10, 33, -40, 0.3),
    (-50, -63, 20, 33, 45, 0.5),
    (60, 65, 13, 14, 0, 0.5),
    (35, 55, 12, 12, 0, 0.7),
    (0, 0, 120, 110, 0, 0.1),
]


def centres(pixel: float) -> tuple[Image, Image]:
    y = np.arange(130 - pixel / 2, -130, -pixel, dtype=np.float64)
    z = np.arange(pixel / 2 - 150, 150, pixel, dtype=np.float64)
    return y[:, None], z[None, :]


def owners(shapes: list[Ellipse], pixel: float) -> NDArray[np.int_]:
    """The first shape that holds each pixel's centre, or their number."""
    y, z = centres(pixel)
    found = np.full((y.size, z.size), len(shapes))
    for number, (z0, y0, a, b, degrees, _) in reversed(list(enumerate(shapes))):
        turned = ((z - z0) + 1j * (y - y0)) * np.exp(-1j * np.radians(degrees))
        found[np.hypot(turned.real / a, turned.imag / b) <= 1] = number
    return found


def distance(image: Image, truth: Image) -> float:
    return float(np.linalg.norm(image - truth) / np.linalg.norm(truth))


def stripmlem(program: Path, folder: str, arguments: str) -> str:
    """Runs the program in a folder, and returns its summary."""
    command = [str(program.resolve()), *arguments.split()]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def simulate(program: Path, folder: str, shapes: list[Ellipse], events: str) -> tuple[Image, float]:
    """Writes e.npy. Returns the true density, and the emissions per pixel of density 1."""
    lines = (f"ellipse {' '.join(map(str, shape))}\n" for shape in shapes)
    Path(folder, "shapes").write_text("".join(lines))
    stripmlem(program, folder, f"simulate --events {events} --phantom shapes -o e.npy")
    y, z = centres(0.5)
    high = np.minimum((150 - z) / (130 - y), (150 + z) / (130 + y))
    low = np.maximum(-(150 + z) / (130 - y), (z - 150) / (130 + y))
    truth = np.array([shape[5] for shape in shapes] + [0])[owners(shapes, 0.5)]
    seen = (truth * (np.arctan(high) - np.arctan(low)) / np.pi).sum() * 0.5**2
    return truth.reshape(65, 8, 75, 8).mean(axis=(1, 3)), float(events) / seen * PIXEL**2


def densities(program: Path, shapes: list[Ellipse], events: str) -> dict[str, Image]:
    """The truth, and each model's activity with its default iterations, in the phantom's unit."""
    with tempfile.TemporaryDirectory() as folder:
        truth, emissions = simulate(program, folder, shapes, events)
        images = {"truth": truth}
        for model, flags in MODELS.items():
            stripmlem(program, folder, f"reconstruct e.npy {flags} --activity a.npy")
            images[model] = np.load(Path(folder, "a.npy")) / emissions
    return images


def models_figure(
    phantom: dict[str, Image], disc: dict[str, Image], hill: dict[str, Image]
) -> Figure:
    figure = Figure(figsize=(10.5, 5.6), layout="constrained")
    grid = figure.subplots(3, len(phantom), squeeze=False)
    rows = (
        ("the paper's phantom", phantom, 0, 0.7),
        ("a uniform disc", disc, 0.7, 1.3),
        ("a smooth hill", hill, 0, 1.1),
    )
    for panels, (name, images, low, high) in zip(grid, rows, strict=True):
        for axes, (model, image) in zip(panels, images.items(), strict=True):
            shown = axes.imshow(image, extent=EXTENT, vmin=low, vmax=high)
            axes.set(title=model if images is phantom else "", xticks=[], yticks=[])
        panels[0].set_ylabel(name)
        figure.colorbar(shown, ax=panels, label="density", shrink=0.85, pad=0.01)
    return figure


def error_table(runs: dict[str, dict[str, Image]]) -> Table:
    rows = [
        [name, *(f"{distance(images[model], images['truth']):.2f}" for model in MODELS)]
        for name, images in runs.items()
    ]
    return Table(["relative L2 error", *MODELS], rows)


def share_table(phantom: dict[str, Image], disc: dict[str, Image]) -> Table:
    owner = owners(PHANTOM, PIXEL)
    regions = [("the disc's centre, within 12 mm", disc, np.hypot(*centres(PIXEL)) <= 12)]
    regions += [
        (f"the ellipse of {a} × {b} mm", phantom, owner == n)
        for n, (_, _, a, b, _, _) in enumerate(PHANTOM)
    ]
    regions += [("the whole phantom", phantom, owner >= 0)]
    rows = [
        [
            name,
            *(
                f"{images[model][inside].sum() / images['truth'][inside].sum():.2f}"
                for model in MODELS
            ),
        ]
        for name, images, inside in regions
    ]
    return Table(["activity over the truth", *MODELS], rows)
