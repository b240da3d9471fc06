"""What is said of events that do not fit, and whether the advice can be followed."""

import re
import warnings

import numpy as np
import pytest
from conftest import ALL, module, reconstruct, simulate

stripmlem = module()
Scanner = stripmlem.Scanner
J_PET = Scanner(radius=500, length=1000, pixel=10, sigma_z=15, sigma_dl=60)
C = 299.792458


def advice(events, model="binned", **options):
    """The refusal, if any."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            reconstruct(events, **{"iterations": 3, "model": model} | options)
        except ValueError as error:
            if "fit the model badly" in str(error):
                return [str(error)]
            text, _, rest = str(error).partition(". To reconstruct the events as they are")
            assert rest == ", give check=False"
            options |= {"iterations": 1, "check": False}
            assert reconstruct(events, model=model, **options).used > 0
            return [text]
    return []


def assert_corrects(events, corrected, scanner, **options):
    """Followed, the advice gives the image of the right events, and is not given again."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        image = reconstruct(corrected, scanner=scanner, iterations=10, **options).image
    right = reconstruct(events, scanner=scanner, iterations=10).image
    assert np.linalg.norm(image - right) < 1e-3 * np.linalg.norm(right)


def named_scale(text):
    return float(re.findall(r"dl_scale=([-\d.]*\d)", text)[-1])


@pytest.fixture(
    params=[(Scanner(), 1), pytest.param((J_PET, 3.5), marks=pytest.mark.long)],
    ids=["paper", "J-PET"],
)
def case(request):
    scanner, scale = request.param
    return scanner, stripmlem.simulate(3e4, scanner=scanner, scale=scale)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (-1, "other sign"),
        (0.5, "half the"),
        (2, "twice the"),
        (-1000 / C, "in ps"),
        (1 / C, "in ns"),
        (0.1, "dl is in cm"),
    ],
)
def test_another_scale_of_dl_is_named(case, factor, cause):
    scanner, events = case
    (text,) = advice(events * [1, 1, factor], scanner=scanner)
    assert cause in text and ("exchanged" in text) == (factor < 0)
    assert_corrects(events, events * [1, 1, factor], scanner, dl_scale=named_scale(text))


@pytest.mark.parametrize("model", ["paper", "fiducial", "binned"])
def test_exchanged_hits_get_both_causes(case, model):
    scanner, events = case
    (text,) = advice(events[:, [1, 0, 2]], model, scanner=scanner)
    assert re.search("z_u and z_d are exchanged, or if dl has the other sign.*upside down", text)


@pytest.mark.parametrize("factors", [[1, -1, 1], [-1, 1, 1]])
def test_a_mirrored_strip_is_named(case, factors):
    scanner, events = case
    (text,) = advice(events * factors, scanner=scanner)
    assert text.endswith("sign of z_d, or of z_u")


def test_centimetres_are_named(case):
    scanner, events = case
    (text,) = advice(events / 10, scanner=scanner)
    assert "all three values are in cm" in text and "dl_scale" not in text
    np.save("cm.npy", events / 10)
    assert_corrects(events, stripmlem.read_events("cm.npy", unit="cm").events, scanner)


def test_a_fwhm_is_named():
    events = stripmlem.simulate(3e4)
    (text,) = advice(events, scanner=Scanner(sigma_z=23.5, sigma_dl=94))
    found = re.match(r"the errors given are too large .* with (\S+) and (\S+) mm", text)
    assert [float(found[1]), float(found[2])] == pytest.approx([10, 40], rel=0.01)
    assert advice(events, scanner=Scanner(sigma_z=float(found[1]), sigma_dl=float(found[2]))) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_hits_in_the_order_of_arrival_are_named(case, sign):
    scanner, events = case
    late = (sign * events[:, 2] < 0)[:, None]
    (text,) = advice(np.where(late, events[:, [1, 0, 2]] * [1, 1, -1], events), scanner=scanner)
    assert "the hits must be ordered by strip" in text


@pytest.mark.parametrize("columns", [[2, 0, 1], [0, 2, 1]])
@pytest.mark.long
def test_events_that_no_guess_fits_get_no_remedy(case, columns):
    scanner, events = case
    for bad in (events[:, columns], events * [1, 1, 5], events * [2, 2, 1]):
        (text,) = advice(bad, scanner=scanner)
        assert re.search("fit the model badly|beyond the strips", text) and "dl_scale" not in text


def test_a_point_at_the_end_of_the_strips_gets_no_advice():
    assert advice(simulate("point -140 0 1", 1e5), "paper") == []


def in_water(scanner, random):
    y, z = scanner.pixel * (np.indices(scanner.shape).T - (np.array(scanner.shape) - 1) / 2).T
    a, b = random.uniform(0.3, 1, 2) * [min(scanner.length / 2, 200), min(scanner.radius, 150)]
    return 0.0096 * (np.hypot(z / a, y / b) < 1)


@pytest.mark.parametrize("number", range(200 if ALL else 12))
def test_a_correct_set_up_is_never_stopped(number):
    random = np.random.default_rng([27, number])
    radius = random.uniform(50, 500)
    length = radius * random.uniform(0.7, 5)
    sigma_z = length / random.uniform(15, 60)
    sigma_dl = sigma_z * random.uniform(2, 8)
    scanner = Scanner(radius, length, 2 * sigma_z, sigma_z, sigma_dl)
    shapes = []
    for _ in range(random.choice([1, 1, 2, 5])):
        z, y = random.uniform(-0.98, 0.98, 2) * [length / 2, radius]
        if random.random() < 0.3:
            z = np.sign(z) * length / 2 * random.uniform(0.9, 0.995)
        a, b = random.uniform(0.02, 0.5, 2) * [length, radius]
        ellipse = f"ellipse {z} {y} {a} {b} {random.uniform(0, 180)} {random.uniform(0.1, 1)}"
        shapes.append(ellipse if number % 2 else f"point {z} {y} 1")
    count, randoms = random.choice([500, 5e3, 3e4, 1e5]), random.choice([0, 0, 0.15, 0.4])
    mu = in_water(scanner, random) if random.random() < 0.4 else None
    options = {"scanner": scanner, "attenuation": mu}
    events = simulate("\n".join(shapes), count, seed=number, randoms=randoms, **options)
    delayed = stripmlem.simulate(max(count * randoms, 1), scanner=scanner, randoms=1, seed=999)
    ends, ticks = random.choice(["kept", "cut", "clamped"]), random.random() < 0.4
    steps = random.uniform(0.01, 1) * np.array([sigma_z, sigma_z, sigma_dl])

    def analysed(events):
        events = np.round(events / steps) * steps if ticks else events
        hits = events[:, :2].clip(-length / 2, length / 2)
        if ends == "clamped":
            return np.c_[hits, events[:, 2]]
        return events[(hits == events[:, :2]).all(axis=1)] if ends == "cut" else events

    # Corrections that are left out may give a bad fit, but are no mistake of convention.
    if random.random() < 0.3:
        said = advice(analysed(events), scanner=scanner)
        assert all("fit the model badly" in text for text in said), (shapes, said)
    else:
        options["delayed"] = analysed(delayed) if randoms else None
        for iterations in (3, None):
            assert advice(analysed(events), iterations=iterations, **options) == [], shapes


def test_sorting_random_events_and_ticks_bring_no_advice(case):
    scanner, events = case
    steps = np.array([scanner.sigma_z, scanner.sigma_z, scanner.sigma_dl])
    cases = [events[np.argsort(events[:, 2])], np.round(events / steps) * steps]
    for spread in (2, 8):
        box = [scanner.length / 2, scanner.length / 2, spread * scanner.radius]
        cases.append(events.copy())
        cases[-1][::10] = np.random.default_rng(1).uniform(-1, 1, (3000, 3)) * box
    assert [advice(one, scanner=scanner) for one in cases] == [[]] * 4


def test_a_scanner_of_an_extreme_shape_is_not_checked():
    scanner = Scanner(length=4e5, pixel=100)
    assert (
        advice(simulate("rectangle 0 0 200 100 1", 1e3, scanner=scanner), "paper", scanner=scanner)
        == []
    )
