"""The one style of all figures. Importing this sets it."""

import io
from pathlib import Path

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from .files import write_whole

# Okabe and Ito's colours, which stay apart with each kind of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#999999"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, "black")

matplotlib.rcParams.update(
    {
        "axes.axisbelow": True,
        "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY]),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": "medium",
        "font.size": 9.5,
        "grid.alpha": 0.3,
        "image.cmap": "inferno",
        "legend.frameon": False,
        "pdf.fonttype": 42,  # TrueType: journals refuse Type 3 fonts.
        "ps.fonttype": 42,
        "svg.fonttype": "none",
        "text.parse_math": False,  # Names are plain text.
    }
)


def save(figure: Figure, path: Path) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, bbox_inches="tight", metadata={"Software": None})
    write_whole(path, stream.getvalue())
