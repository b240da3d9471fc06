"""The problem and the timing table of P. Białas et al., arXiv:1502.07478."""

PAPER_SCANNER = "R 130, L 300, pixel 4, sigma_z 10, sigma_dl 40 mm; 65 x 75 pixels"
PAPER_SIZE = 10**7
PUBLISHED_SOURCE = (
    "The published figures are from Table 1 of Białas et al. (2015, arXiv:1502.07478), for a "
    "six-core Xeon E5-1650 v2 and a GeForce GTX 770."
)

# A CPU's back end and a GPU's schedule that had the same freedoms.
EFFORTS = {
    "the paper's code": ("omp", "warp"),
    "optimised, events in any order": ("simd-warp", "scanline"),
    "sorted events": ("simd", "tuned"),
    "another algorithm": ("simd-cells", "cells"),
}
# Milliseconds for the CPU, GPU thread and GPU warp, by the number of events.
PUBLISHED = {
    10_000_000: (11827.69, 689.25, 465.95),
    20_000_000: (23653.35, 1376.29, 931.11),
    30_000_000: (35455.40, 2066.04, 1397.72),
    40_000_000: (47200.46, 2753.05, 1863.60),
    50_000_000: (58991.09, 3440.05, 2329.90),
    60_000_000: (70815.31, 4128.14, 2795.80),
    70_000_000: (82726.57, 4817.00, 3261.03),
    80_000_000: (94411.87, 5502.56, 3727.25),
    90_000_000: (106148.54, 6189.43, 4194.00),
    100_000_000: (118040.53, 6876.62, 4659.73),
}
PUBLISHED_SPEEDS = [PAPER_SIZE / 1e3 / ms for ms in PUBLISHED[PAPER_SIZE]]  # Million per second.
