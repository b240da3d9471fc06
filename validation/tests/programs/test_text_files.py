"""Tables as other programs write them, with further columns of any content."""

import csv
import gzip
import io
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ALL, TOOL, module, run

stripmlem = module()
TWO = [[1.5, -20, 3], [40, 5.25, -60]]
TEXTS = [
    "",
    " ",
    "a; b",
    "a,b",
    "a\tb",
    'say "no"',
    '"',
    "#1",
    "# why",
    "a #b",
    "#N/A",
    "1,5",
    "nan",
    "żółw",
]
TEXTS += [
    "two\nlines",
    "7,8,9,10\n1,2,3,4\n",
    '"\n"',
    "2026-01-01 10:00:00",
    "[",
    "%",
    "12",
    "sep=;",
]
NAMES = [
    "Event ID",
    "source_x [cm]",
    "E (keV",
    "a;b",
    "a,b",
    "#",
    "t [ns]",
    'the "kind"',
    "x\ny",
    "7",
    "z_u2",
]


def read(text):
    Path("e.csv").write_bytes(text.encode())
    return stripmlem.read_events("e.csv").events.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "z_u,z_d,dl,source_x [cm]\n1.5,-20,3,7\n40,5.25,-60,8\n",
        "Event ID\tz_u\tz_d\tdl\tenergy\ttimestamp\n"
        "1\t1.5\t-20\t3\t511\t2026-01-01 10:00:00\n2\t40\t5.25\t-60\t511\t2026-01-01 10:00:01\n",
        "\tz_u\tz_d\tdl\n0\t1.5\t-20\t3\n1\t40\t5.25\t-60\n",
        "z_u,z_d,dl,note\n1.5,-20,3,\n40,5.25,-60,x\n",
        "a,b,c,z_u,z_d,dl\nx,y,z,1.5,-20,3\nx,y,z,40,5.25,-60\n",
        'z_u,z_d,dl,note\n1.5,-20,3,"a; b"\n40,5.25,-60,c\n',
        "# id z_u z_d dl\n0 1.5 -20 3\n1 40 5.25 -60\n",
        "# z_u z_d dl\n1.5,-20,3\n40,5.25,-60\n",
        "z_u\t\tz_d\t\tdl\n1.5\t\t-20\t3\n40 5.25 -60\n",
        "id,z_u,z_d,dl\n0,1.5,-20,3 # first, and best\n#1,7,7,7\n2,40,5.25,-60\n",
        "E;z_u;z_d;dl\n1.234;1,5;-20;3\n1.5;40;5,25;-60\n",
        "id z_u [cm] z_d [cm] dl [mm] E (in keV)\n0 0.15 -2 3 511\n1 4 0.525 -60 511\n",
        "# a comment\n" * 400_000 + "1.5 -20 3\n40 5.25 -60\n",
        ("# " + "[]" * 100_000 + "\n") * 5 + "1.5 -20 3\n40 5.25 -60\n",
    ],
    ids=range(14),
)
def test_a_table_gives_its_events(text):
    assert read(text) == TWO


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('z_u,z_d,dl,n\n1,2,3,"a\nb"\n4,5,6,"open\n7,8,9,c\n', "line 4: a quote is not closed"),
        ('z_u,z_d,dl,n\n1,2,3,"a\n4,5,6,"b\n', "line 2: a quote is not closed"),
        ("z_u,z_d,dl,n\n1,2,3,a\n4,5,6\n", "line 3: expected 4 columns, found 3"),
        ("n\tz_u\tz_d\tdl\tt\na\t1\t\t3\t4 5\n", "line 2: a value is missing"),
        ("z_u [inch],z_d,dl,n\n1,2,3,a\n", "'inch' is none"),
        ("# columns: z_u z_d dl\n1 2 3 4\n", "expected 3 columns, found 4"),
    ],
)
def test_a_broken_table_is_refused_at_its_line(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def written(events, chooser):
    """By Python's csv, pandas or NumPy."""
    writer = chooser.choice(["csv", "pandas", "numpy"])
    separator = chooser.choice(",;\t" + " " * (writer == "numpy"))
    texts, names = TEXTS, NAMES
    if writer == "numpy":  # It knows no quotes.
        texts, names = (
            [t for t in some if t.strip() and not set(t) & {separator, *'"\n\t#[('}]
            for some in (TEXTS, NAMES)
        )
    columns = [
        (name, list(map(repr, events[:, i].tolist())))
        for i, name in enumerate(["z_u", "z_d", "dl"])
    ]
    for name in chooser.sample(names, chooser.randint(1, 4)):
        columns.append((name, chooser.choices(chooser.sample(texts, 3), k=len(events))))
    chooser.shuffle(columns)
    # Among numbers, a first cell such as #1 marks a row that is commented out.
    first = set(columns[0][1])
    if first & {"#1", "# why"} and first <= {"#1", "# why", "12", "nan", "1,5"}:
        return written(events, chooser)
    header, rows = (
        [name for name, _ in columns],
        list(zip(*(values for _, values in columns), strict=True)),
    )
    stream = io.StringIO()
    quoting = chooser.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    if writer == "csv":
        csv.writer(stream, delimiter=separator, quoting=quoting).writerows([header, *rows])
    elif writer == "pandas":
        pd.DataFrame(rows, columns=header).to_csv(
            stream, sep=separator, index=chooser.random() < 0.5, quoting=quoting
        )
    else:
        np.savetxt(
            stream,
            rows,
            "%s",
            separator,
            header=separator.join(header),
            comments=chooser.choice(["", "# "]),
        )
    return stream.getvalue()


def test_further_columns_never_change_the_events():
    chooser = random.Random(36)
    events = stripmlem.simulate(60_000)
    for _ in range(1500 if ALL else 300):
        some = events[: chooser.randint(1, 12)]
        text = written(some, chooser)
        assert read(text) == some.tolist(), text
    for _ in range(8 if ALL else 2):  # These are split among threads.
        text = written(events, chooser)
        assert read(text) == events.tolist(), text[:999]


def test_a_gzipped_file_keeps_its_format_and_its_cfg():
    run(TOOL, "simulate", "--events", 500, "--radius", 160, "-o", "e.txt")
    plain = stripmlem.read_events("e.txt")
    run("gzip", "e.txt")
    packed = stripmlem.read_events("e.txt.gz")
    assert packed.scanner == plain.scanner and np.array_equal(packed.events, plain.events)


@pytest.mark.parametrize(
    ("name", "kind"), [("double", "<f8"), ("uint8", "u1"), ("signed short int", "<i2")]
)
def test_an_nrrd_may_be_text_or_gzipped_and_hold_integers(name, kind):
    image = np.arange(35).reshape(5, 7)
    np.save("i.npy", image.astype(float))
    header = f"NRRD0005\n# A comment\ntype: {name}\ndimension: 2\nsizes: 7 5\n".encode()
    header += b"endian: little\nencoding: gzip\n\n"
    data = image.astype(kind).tobytes()
    Path("i.nrrd").write_bytes(header + gzip.compress(data))
    run(TOOL, "compare", "i.nrrd", "i.npy")
    numbers = header.replace(b"gzip", b"ASCII") + " \r\n".join(map(str, range(35))).encode()
    Path("i.nrrd").write_bytes(numbers)
    run(TOOL, "compare", "i.nrrd", "i.npy")
    for more, cause in (b" 35", "need 35 numbers"), (b" x", "line 43"):
        Path("i.nrrd").write_bytes(numbers + more)
        assert cause in run(TOOL, "compare", "i.nrrd", "i.npy", status=2).stderr
    for bad, cause in [
        (gzip.compress(data)[:-5], "truncated"),
        (gzip.compress(data * 9), "too long"),
        (gzip.compress(data[8:]), "truncated"),
    ]:
        Path("i.nrrd").write_bytes(header + bad)
        assert cause in run(TOOL, "compare", "i.nrrd", "i.npy", status=2).stderr
