"""Cross-validation stops near the iteration with the least error."""

import numpy as np
import pytest
from conftest import ALL, TOOL, module, reconstruct, run, simulate
from test_binned import centres, distance, true_activity

stripmlem = module()
RINGS = np.arange(2, 121, 2)
# Discs that add up to a Gaussian hill with a σ of 30 mm.
HEIGHTS = -np.diff(np.exp(-((RINGS - 1) ** 2) / 1800), append=0)
HILL = "".join(f"ellipse 0 0 {r} {r} 0 {h}\n" for r, h in zip(RINGS, HEIGHTS, strict=True))


@pytest.mark.parametrize("count", [1e4, 1e5, 1e6, 1e7] if ALL else [1e4, 1e6])
@pytest.mark.parametrize("phantom", ["sharp", "smooth"])
def test_the_stop_is_near_the_best_iteration(phantom, count):
    if phantom == "sharp":
        events, truth = stripmlem.simulate(count), true_activity(stripmlem.Scanner(), count)
    else:
        events = simulate(HILL, count, additive=True)
        truth = np.exp(-(np.hypot(*centres(stripmlem.Scanner())) ** 2) / 1800)
    chosen, errors = reconstruct(events), []
    truth *= count / (truth * chosen.sensitivity).sum()
    reconstruct(
        events,
        iterations=chosen.iteration**2 // 2 + 20,  # Plain MLEM needs about the square.
        callback=lambda _, state: errors.append(distance(state.activity, truth)),
    )
    assert distance(chosen.activity, truth) <= max(1.1 * min(errors), min(errors) + 0.005)
    assert errors[-1] > min(errors)


def test_momentum_gets_further_than_as_many_plain_iterations():
    events = stripmlem.simulate(1e6)
    chosen = reconstruct(events)
    plain = reconstruct(events, iterations=2 * chosen.iteration)
    assert chosen.log_likelihood > plain.log_likelihood
    assert "cross-validation" in chosen.stop and "given number" in plain.stop


def test_the_stop_is_reported_and_later_iterations_can_be_saved():
    run(TOOL, "simulate", "--events", 5000, "-o", "e.npy")
    command = [TOOL, "reconstruct", "e.npy", "--bitwise"]
    done = run(*command, "-o", "i.npy", "--save", 200)
    chosen = reconstruct(np.load("e.npy")[::-1], bitwise=True)
    assert f"iterations      {chosen.iteration} in" in done.stdout and "cross-val" in done.stdout
    assert chosen.iteration < 200 and np.array_equal(np.load("i.npy"), chosen.image)
    plain = run(*command, "-o", "j.npy", "--iterations", 200).stdout
    assert "with momentum" in done.stdout and "plain MLEM" in plain and "cross-val" not in plain
    assert np.load("i-200.npy").max() > np.load("j.npy").max() > chosen.image.max()
