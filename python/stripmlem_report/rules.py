"""The rules that the report shares with bench, from rules.json."""

import json
from pathlib import Path
from typing import Any

RULES: dict[str, Any] = json.loads(Path(__file__).with_name("rules.json").read_bytes())

PAPER_SCANNER = "R 130, L 300, pixel 4, sigma_z 10, sigma_dl 40 mm; 65 x 75 pixels"
PAPER_SIZE = 10**7
# Milliseconds for the CPU, GPU thread and GPU warp, by the number of events.
PUBLISHED: dict[int, list[float]] = {row[0]: row[1:] for row in RULES["published"]["rows"]}
PUBLISHED_SPEEDS = [PAPER_SIZE / 1e3 / ms for ms in PUBLISHED[PAPER_SIZE]]  # Million per second.

ISAS = ("scalar", "generic", "sse2", "sse4", "neon", "avx2", "avx512")  # The widest is last.
