"""The paper's model beside the fiducial one: a uniform disc, and the densities of the phantom."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from report_tables import markdown_table

Image = NDArray[np.float64]
Ellipse = tuple[float, float, float, float, float, float]  # z, y, a, b, degrees, density.
MODELS = ("paper", "fiducial")
EXTENT = (-150, 150, -130, 130)  # The paper's image, in mm.
PIXEL = 4
DISC: list[Ellipse] = [(0, 0, 100, 100, 0, 1)]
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


def densities(program: Path, shapes: list[Ellipse], events: str) -> dict[str, Image]:
    """Each model's activity after 25 iterations, in the phantom's unit of density."""
    y, z = centres(0.25)
    high = np.minimum((150 - z) / (130 - y), (150 + z) / (130 + y))
    low = np.maximum(-(150 + z) / (130 - y), (z - 150) / (130 + y))
    truth = np.array([shape[5] for shape in shapes] + [0])[owners(shapes, 0.25)]
    seen = (truth * (np.arctan(high) - np.arctan(low)) / np.pi).sum() * 0.25**2
    emissions = float(events) / seen * PIXEL**2  # Per pixel of density 1.
    with tempfile.TemporaryDirectory() as folder:
        lines = (f"ellipse {' '.join(map(str, shape))}\n" for shape in shapes)
        Path(folder, "shapes").write_text("".join(lines))
        commands = [["simulate", "--events", events, "--phantom", "shapes", "-o", "e.npy"]]
        commands += [
            ["reconstruct", "e.npy", "--model", m, "--activity", f"{m}.npy"] for m in MODELS
        ]
        for arguments in commands:
            subprocess.run([program.resolve(), *arguments], cwd=folder, check=True)
        return {model: np.load(Path(folder, f"{model}.npy")) / emissions for model in MODELS}


def disc_figure(images: dict[str, Image]) -> Figure:
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    *panels, profile = figure.subplots(1, 3, squeeze=False)[0]
    for axes, (model, image) in zip(panels, images.items(), strict=True):
        shown = axes.imshow(image, extent=EXTENT, cmap="inferno", vmin=0.7, vmax=1.3)
        axes.set(title=model, xlabel="z (mm)", ylabel="y (mm)")
        profile.plot(centres(PIXEL)[1][0], image[30:35].mean(axis=0), label=model)
    figure.colorbar(shown, ax=panels, label="activity over the truth", shrink=0.85)
    profile.plot([-100, -100, 100, 100], [0, 1, 1, 0], "--", color="grey", label="truth")
    profile.set(title="|y| ≤ 10 mm", xlabel="z (mm)", ylim=(0.6, 1.3), xlim=(-120, 120))
    profile.legend(loc="lower center")
    return figure


def density_table(images: dict[str, Image]) -> str:
    owner = owners(PHANTOM, PIXEL)
    rows = [
        [f"{z}, {y}", f"{a} × {b}", str(density)]
        + [f"{image[owner == number].mean():.3f}" for image in images.values()]
        for number, (z, y, a, b, _, density) in enumerate(PHANTOM)
    ]
    return markdown_table(["centre z, y", "half-axes", "true density", *images], rows, left=2)
