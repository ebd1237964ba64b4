"""Feeding the parsers spoilt files. A longer run: ``python tests/fuzzing.py SECONDS [SEED]``."""

import contextlib
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import conftest  # noqa: F401  It loads the package.
import formats
import numpy as np
from synthetic import Notes

from variolith import VariolithError, parse_model, read_gslib
from variolith.core.io.text_tables import encoding_of, text_sheet
from variolith.core.tables import long_tables
from variolith.core.tables.numbers import as_measurements, read_measurements, typed
from variolith.core.tables.numerals import number_list
from variolith.core.tables.qualifiers import qualified, qualifiers_of

ROWS = np.array([[10, 50, np.nan], [10.5, 51, 2.3], [11, 52, 2.4], [11.5, 53, 2.5]])
PIECES = [
    *',;\t| "\'\n\r#/~.:*<>-+=%()0', "\0", "é", "٣", "²", "\ufeff", "nan", "inf", "1e999", "1e308",
    "-999", "1e-320", "9" * 400, "~A", "~C", '"GROUP","X"', "Line 1", "ND", " U", "sep=", "ppm",
]  # fmt: skip


def table(data, _):
    notes = Notes()
    sheet = text_sheet(data, "t", encoding_of(data, "t", "", "", notes), notes)
    rows = list(sheet.rows())
    assert len(set(sheet.names)) == len(sheet.names)
    assert all(len(row) == len(sheet.names) for row in rows)
    columns = {name: typed(cells, name) for name, cells in zip(sheet.names, zip(*rows))}
    for name, column in columns.items():
        assert len(column) == len(rows)
        for other, kind in qualifiers_of(name, sheet.names).items():
            qualified(column, columns[other], kind)
    keys = list(columns)[:2]
    if long := long_tables.find_long(columns):
        long_tables.by_analyte(columns, keys, long, notes)
    elif keys:
        measured = [name for name in list(columns)[2:] if as_measurements(columns[name])]
        long_tables.by_method(columns, keys, measured, notes)


def number(data, _):
    text = data.decode(errors="replace")
    with contextlib.suppress(VariolithError):
        number_list(text, "CUTOFFS", Notes())
    read = read_measurements(np.array(text.split(";"), object), "Au", [], Notes())
    assert (np.isfinite([read.values, read.below, read.above]).sum(axis=0) <= 1).all()


def gslib(data, folder):
    (folder / "a.dat").write_bytes(data)
    file = read_gslib(folder / "a.dat", progress=Notes())
    assert file.rows.shape[1] == len(file.names)
    if file.grid:
        file.layers(file.grid)


def model(data, _):
    made = parse_model(data.decode(errors="replace"))
    assert np.isfinite(made.variogram([[1.0, 2.0, 3.0]])).all()


PARSERS = {
    "table": (table, [
        "Title\nhole;from;Cu;Cu_qual\n;m;ppm;\nA;1,5;1.200;<\nA;2;<5;\nTotal;;;\n",
        "hole,from,element,result,unit\nA,0,Au,0.4,ppm\nA,0,Cu,31,%\nA,2,Au,<5,ppb\n",
        "hole,from,method,Au,Cu\nA,0,FA,0.4,\nA,0,ICP,,3100\nA,2,'=x,1,2\n",
    ]),
    "certificate": (table, [each + formats.RESULTS for each in formats.CERTIFICATES.values()]),
    "LAS": (table, [formats.las(ROWS), formats.las(ROWS, "1.2", True)]),
    "AGS": (table, [formats.SITE]),
    "XYZ": (table, [formats.xyz(ROWS)]),
    "number": (number, ["0,5; 1,5; 2", "1.5;<0.01;-88;0.7 U;ND(0.7);BDL;1 234,5;-0.01;3e2;12 %"]),
    "GSLIB": (gslib, [
        "2 2 1 null=-9\n1\nv\n1\n2\n-9\n4\n", "t\n2 2 1 1 .5 .5 .5 1 1 1\na\nb\n1 2\n1.0-100 4d0\n",
        formats.geone(np.arange(4).reshape(1, 2, 2)),
    ]),
    "model": (model, ["0.2 nug + 0.8 sph(300, 150, 20, az=45, dip=10) + 1e-1 exp(5)", "1 gau(9)"]),
}  # fmt: skip


def spoilt(text, pick):
    for _ in range(pick.choice([1, 1, 2, 3, 8])):
        at = pick.randrange(len(text) + 1)
        end = at + pick.choice([0, 0, 1, 3, 20, 2000])
        own = text[pick.randrange(len(text) + 1) :][: pick.randrange(40)]
        piece = pick.choice(["", own, *pick.choices(PIECES, k=3)]) * pick.choice([1] * 30 + [300])
        text = text[:at] + piece + text[end:]
    return text.encode(pick.choice(["utf-8"] * 12 + ["utf-16", "cp1252"]), "replace")


def feed(kind, seed, folder):
    """One spoilt input. Anything but a result or a ``VariolithError`` is raised."""
    pick, (parser, samples) = random.Random(f"{kind} {seed}"), PARSERS[kind]
    data = spoilt(pick.choice(samples), pick)
    try:
        parser(data, folder)
    except VariolithError:
        return False
    except Exception as error:
        raise AssertionError(f"{kind}, seed {seed}: {data[:600]!r}") from error
    return True


if __name__ == "__main__":
    import resource

    warnings.simplefilter("error", RuntimeWarning)
    end, seed = time.monotonic() + float(sys.argv[1]), int([*sys.argv, 10**6][2])
    read, slowest = [], (0.0, "", 0)
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            for kind in PARSERS:
                start = time.monotonic()
                read.append(feed(kind, seed + len(read), Path(folder)))
                slowest = max(slowest, (time.monotonic() - start, kind, seed + len(read) - 1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(read):,} inputs, {sum(read):,} read, peak {peak:.0f} MB.")
    print("Slowest: {:.2f} s, {}, seed {}.".format(*slowest))
