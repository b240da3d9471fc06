"""Files and tables as other programs export them."""

import gzip
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import BENCH, RECONSTRUCT, TOOL, module, plugin, reconstruct, run

stripmlem = module()
EVENTS = stripmlem.simulate(500)
MAP = np.random.default_rng(1).uniform(0, 0.001, (65, 75))
IN_3D = "dimension: 3\nsizes: 75 65 1\n"


def write_map(fields, values):
    order = ">" if "BIG" in fields else "<"
    header = f"NRRD0004\ntype: Double\nsizes: 75 65\nendian: little\nencoding: RAW\n{fields}\n\n"
    Path("mu.nrrd").write_bytes(header.encode() + values.astype(f"{order}f8").tobytes())
    np.save("e.npy", EVENTS)
    return [
        *RECONSTRUCT,
        "e.npy",
        "--attenuation",
        "mu.nrrd",
        "--iterations",
        1,
        "--activity",
        "a.npy",
    ]


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        ("endian: BIG", MAP),
        (
            IN_3D
            + "space: Right-Anterior-Superior\nspace directions: (-4,0,0) (0,4,0) (0,0,1)\n"
            + "space origin: (148,-128,0)",
            MAP,
        ),
        (IN_3D + "space: LPS\nspace directions: (-4,0,0) (0,4,0) (0,0,1)", MAP[::-1, ::-1]),
        ("space: LAS\nspace directions: (4,0,0) (0,4,0)\nspace origin: (-148,-128,7)", MAP),
        ("spacings: 4 4\naxis mins: -150 -130\ncenterings: cell cell", MAP[::-1]),
        ("axis mins: 148 128\naxis maxs: -148 -128\ncenters: NODE NODE", MAP[:, ::-1]),
        ('spacings: 0.4 -0.4\nunits: "CM" "CM"', MAP),
        ("spacings: nan nan", MAP),
    ],
)
def test_each_field_that_places_a_map_is_heeded(fields, values):
    run(*write_map(fields, values))
    assert np.array_equal(
        np.load("a.npy"), reconstruct(EVENTS, attenuation=MAP, iterations=1).activity
    )


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ("endian: middle", "endian"),
        ("spacings: -4 4", "spacings"),
        ("spacings: 2 -2", "spacings"),
        ("spacings: 4 4\naxis mins: 0 0", "axis mins"),
        ("spacings: 4 4\naxis mins: -150 -130\naxis maxs: 100 130", "axis maxs"),
        ('spacings: 4 4\nunits: "um" "um"', "units"),
        ('labels: "y" "z"', "labels"),
        ("space: 3D-left-handed\nspace directions: (4,0,0) (0,4,0)", "space"),
        ("space: LPS\nspace directions: (4,0,1) (0,4,0)", "space directions"),
    ],
)
def test_any_other_is_refused_by_name(fields, named):
    assert f"field '{named}'" in run(*write_map(fields, MAP), status=2).stderr


@pytest.mark.parametrize("columns", [None, ["z_u", "z_d", "dl"]])
@pytest.mark.parametrize(
    "options",
    [{"index": False}, {}, {"index": False, "sep": "\t", "encoding": "utf-8-sig"}],
)
def test_tables_of_pandas_alone_and_joined(columns, options):
    pd.DataFrame(EVENTS, columns=columns).to_csv("one.csv", **options)
    assert np.array_equal(stripmlem.read_events("one.csv").events, EVENTS)
    Path("two.csv").write_bytes(2 * Path("one.csv").read_bytes())
    assert np.array_equal(stripmlem.read_events("two.csv").events, np.vstack([EVENTS, EVENTS]))


def test_joined_tables_with_other_headers_are_refused_at_their_line():
    Path("e.csv").write_text("z_u,z_d,dl\n10,20,30\nz_u,z_d,dl\n10,20,30\nz_d,z_u,dl\n10,20,30\n")
    with pytest.raises(ValueError, match="line 5"):
        stripmlem.read_events("e.csv")


def test_gzip_may_be_padded_with_zeros_only():
    np.save("e.npy", EVENTS)
    packed = gzip.compress(Path("e.npy").read_bytes()) + bytes(512)
    Path("padded.npy.gz").write_bytes(packed)
    assert np.array_equal(stripmlem.read_events("padded.npy.gz").events, EVENTS)
    Path("broken.npy.gz").write_bytes(packed + b"more")
    with pytest.raises(ValueError, match="broken"):
        stripmlem.read_events("broken.npy.gz")


@pytest.mark.parametrize("way", ["npz", "keys", "fields", "dtype"])
def test_any_table_with_named_columns_is_read(way):
    columns = {"dl": EVENTS[:, 2], "run": np.arange(500), "z_u": EVENTS[:, 0], "z_d": EVENTS[:, 1]}
    np.savez("e.npz", **columns)
    names = {
        "keys": lambda _: iter(columns),  # An HDF5 group, or a ROOT tree.
        "fields": list(columns),  # Awkward Array, which uproot returns.
        "dtype": np.dtype([(name, "f4") for name in columns]),  # An HDF5 compound.
    }
    members = {way: names.get(way), "__getitem__": lambda _, name: columns[name]}
    table = np.load("e.npz") if way == "npz" else type("Table", (), members)()
    options = {"iterations": 1, "bitwise": True}
    assert np.array_equal(reconstruct(table, **options).image, reconstruct(EVENTS, **options).image)


def test_labels_and_paths_stay_text():
    label = os.fsdecode("café".encode("latin-1")) + " é€😀"
    flags = ["--events", 100, "--backend", "simd", "--repetitions", 1, "--label", label]
    run(BENCH, *flags, "--csv", "r.csv", "--json", "r.json")
    assert "caf\\xE9 é€😀" in Path("r.csv").read_text(encoding="utf-8")
    assert "caf\\\\xE9 é€😀" in Path("r.json").read_text(encoding="utf-8")
    rows = stripmlem.benchmark(
        events=100, backends=[], plugins=[plugin("a,b")], repetitions=1, label=label
    ).rows
    assert [row["backend"] for row in rows] == ["a,b"]


def test_text_is_written_in_order_by_any_number_of_threads():
    run(TOOL, "simulate", "--events", 2e5, "--threads", 3, "-o", "e.csv")
    assert np.array_equal(stripmlem.read_events("e.csv").events, stripmlem.simulate(2e5))


def test_a_scanner_knows_its_pixels_and_a_result_is_short():
    scanner = stripmlem.Scanner()
    assert np.array_equal([scanner.y, scanner.z], 4.0 * np.mgrid[32:-33:-1, -37:38])
    shown = repr(reconstruct(EVENTS, iterations=2, model="paper"))
    assert shown == "<Result: 65 x 75 pixels from 500 events, iteration 2>"
