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
        iterations=3 * chosen.iteration + 20,
        callback=lambda _, state: errors.append(distance(state.activity, truth)),
    )
    assert errors[chosen.iteration - 1] == distance(chosen.activity, truth)
    assert errors[chosen.iteration - 1] <= max(1.1 * min(errors), min(errors) + 0.005)
    assert errors[-1] > min(errors)


def test_what_the_model_lacks_ends_the_run_early():
    events = simulate("ellipse 0 0 100 100 0 1", 2e6, randoms=0.15)
    with pytest.warns(UserWarning, match="Randoms need delayed"):
        assert reconstruct(events).iteration < 50


def test_the_stop_is_reported_and_later_iterations_can_be_saved():
    run(TOOL, "simulate", "--events", 5000, "-o", "e.npy")
    command = [TOOL, "reconstruct", "e.npy", "--bitwise"]
    done = run(*command, "-o", "i.npy", "--save", 200)
    chosen = reconstruct(np.load("e.npy")[::-1], bitwise=True)
    assert f"iterations      {chosen.iteration} in" in done.stdout and "cross-val" in done.stdout
    assert chosen.iteration < 200 and np.array_equal(np.load("i.npy"), chosen.image)
    assert "cross-val" not in run(*command, "-o", "j.npy", "--iterations", 200).stdout
    assert np.array_equal(np.load("i-200.npy"), np.load("j.npy"))
