"""Lists of hits, other units, and the scanner that files bring with them."""

from pathlib import Path

import numpy as np
import pytest
from conftest import TOOL, module, reconstruct, run
from goja import hits

stripmlem = module()
EVENTS = stripmlem.simulate(3000)


def program(*arguments, status=0):
    return run(
        TOOL,
        "reconstruct",
        *arguments,
        "--length",
        300,
        "--iterations",
        25,
        "-o",
        "i.npy",
        status=status,
    )


@pytest.mark.long
def test_a_million_hits_give_the_image_of_their_events():
    events = stripmlem.simulate(1e6)
    Path("hits.txt").write_bytes(hits(events))
    done = program("hits.txt")
    assert "strip 27 is the upper and strip 3 the lower one, 260 mm apart" in done.stdout
    assert "warning" not in done.stderr
    own = reconstruct(events, iterations=25).image
    assert np.linalg.norm(np.load("i.npy") - own) < 0.01 * np.linalg.norm(own)


@pytest.mark.parametrize(
    ("width", "degrees", "strips"), [(13, 90, (1, 2)), (16, 170, (9, 4)), (19, 10, (0, 191))]
)
def test_any_width_and_angle(width, degrees, strips):
    Path("hits").write_bytes(hits(EVENTS, 200, degrees, width, strips, depth=9))
    events, scanner = stripmlem.read_events("hits")
    assert scanner.radius == 200 and np.abs(events - EVENTS).max() < 0.06


def test_a_given_radius_counts_and_is_warned_about():
    Path("hits.txt").write_bytes(hits(EVENTS, 160))
    done = program("hits.txt", "--radius", 130)
    assert "R 130," in done.stdout and "a radius of 160 mm, and the scanner's is 130" in done.stderr
    Path("other.txt").write_bytes(hits(EVENTS, 130))
    assert "read it alone" in program("hits.txt", "other.txt", status=2).stderr
    assert "is in cm" in program("hits.txt", "--unit", "mm", status=2).stderr


def test_a_barrel_is_refused_with_its_pairs_and_one_can_be_taken():
    pairs = {(27, 3): EVENTS[:2000], (5, 29): EVENTS[2000:2900], (40, 16): EVENTS[2900:]}
    lines = [row for pair, e in pairs.items() for row in hits(e, strips=pair).splitlines(True)]
    np.random.default_rng(1).shuffle(lines)
    Path("barrel.txt").write_bytes(b"".join(lines))
    refusal = program("barrel.txt", status=2).stderr
    assert "3,27 with 2000; 5,29 with 900; 16,40 with 100" in refusal and "--strips 3,27" in refusal
    assert "events          900," in program("barrel.txt", "--strips", "29,5").stdout
    assert len(stripmlem.read_events("barrel.txt", strips=(16, 40)).events) == 100
    assert "no coincidence" in program("barrel.txt", "--strips", "1,2", status=2).stderr
    np.save("e.npy", EVENTS)
    assert "needs a list of hits" in program("e.npy", "--strips", "1,2", status=2).stderr


def test_centimetres_and_times():
    np.savetxt("e.txt", EVENTS / 10)
    assert np.allclose(stripmlem.read_events("e.txt", unit="cm").events, EVENTS, atol=1e-4)
    z_u, z_d, dl = EVENTS.astype(float).T
    table = {"dt [ps]": dl / 0.299792458, "z_u [cm]": z_u / 10, "z_d [cm]": z_d / 10}
    images = [reconstruct(e, iterations=1, bitwise=True).image for e in (table, EVENTS)]
    assert np.allclose(*images, atol=1e-4)


def test_a_reconstructor_takes_the_scanner_of_its_files():
    for name, radius in (("a.npy", 160), ("b.npy", 130)):
        run(TOOL, "simulate", "--events", 500, "--radius", radius, "-o", name)
    reconstructor = stripmlem.Reconstructor(start=np.ones((80, 75)))
    reconstructor.read("a.npy")
    assert reconstructor.scanner.radius == 160 and reconstructor.run().image.shape == (80, 75)
    with pytest.raises(ValueError, match="b.cfg and the earlier events have different scanners"):
        reconstructor.read("b.npy")
    given = stripmlem.Reconstructor(scanner=stripmlem.Scanner(), check=False)
    given.read("a.npy", "b.npy")
    assert given.run().image.shape == (65, 75)


def test_no_scanner_is_assumed():
    np.save("e.npy", EVENTS)
    Path("hits.txt").write_bytes(hits(EVENTS))
    command = [TOOL, "reconstruct", "-o", "i.npy"]
    for given in (["e.npy"], ["e.npy", "--radius", 130], ["e.npy", "--length", 300], ["hits.txt"]):
        assert "--scanner paper" in run(*command, *given, status=2).stderr
    assert "--scanner paper" in run(*command, "-", input=EVENTS.tobytes(), status=2).stderr
    for call in (
        lambda: stripmlem.reconstruct(EVENTS),
        lambda: stripmlem.reconstruct(EVENTS, scanner=stripmlem.read_events("e.npy").scanner),
        lambda: stripmlem.Reconstructor().read("hits.txt"),
    ):
        with pytest.raises(ValueError, match="give scanner="):
            call()
    assert not Path("i.npy").exists()

    run(TOOL, "simulate", "--events", 500, "--radius", 160, "--gamma", 8e-4, "-o", "wide.npy")
    piped = run(*command, "-", "--scanner", "wide.cfg", input=Path("wide.npy").read_bytes())
    assert "R 160," in piped.stdout and "gamma 0.0008" in piped.stdout
    events, scanner = stripmlem.read_events("wide.npy")
    image = reconstruct(events, scanner=stripmlem.Scanner(radius=160), gamma=8e-4).image
    assert scanner.gamma == 8e-4 and np.array_equal(image, np.load("i.npy"))


def test_another_geometry_is_refused_between_files_and_within_one():
    Path("first.txt").write_bytes(hits(EVENTS, degrees=90, depth=9))
    Path("tilted.txt").write_bytes(hits(EVENTS, degrees=75, strips=(5, 29), depth=9))
    refusal = program("first.txt", "tilted.txt", status=2).stderr
    assert (
        "stand at (34, 125) and (-34, -126) mm" in refusal and "(0, 130) and (0, -130)" in refusal
    )
    assert (
        "do not belong in one image" in program("first.txt", "tilted.txt", "--radius", 130).stderr
    )
    Path("first.cfg").write_text("--radius=0.13\n--length=0.3\n")
    reconstructor = stripmlem.Reconstructor()
    reconstructor.read("first.txt")
    with pytest.raises(ValueError, match="do not belong in one image"):
        reconstructor.read("tilted.txt")

    events = stripmlem.simulate(12_000)
    for before in (10_000, 500, 20):
        for later in ({"radius": 200}, {"radius": 140}, {"degrees": 210}):
            Path("moves.txt").write_bytes(
                hits(events[:before], depth=9) + hits(events[before:], depth=9, **later)
            )
            if before == 20 and later == {"radius": 140}:
                continue  # So few hits do not show so small a move.
            with pytest.raises(ValueError, match="the strips have moved"):
                stripmlem.read_events("moves.txt")


@pytest.mark.parametrize("strips", [(3, 27), (8, 9)])
def test_the_upper_strip_is_found_by_its_place_and_not_by_its_number(strips):
    for degrees in (90, 0):
        Path("first.txt").write_bytes(hits(EVENTS, degrees=degrees, depth=9))
        Path("turned.txt").write_bytes(hits(EVENTS, degrees=degrees, strips=strips, depth=9))
        first, second = np.split(stripmlem.read_events("first.txt", "turned.txt").events, 2)
        assert np.array_equal(first, second)
