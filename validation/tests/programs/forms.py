"""Events as the bytes of files."""

import io

import numpy as np


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def text(events, end="\n"):
    return end.join(["dl;z_u;z_d", *(f"{dl};{u};{d}" for u, d, dl in events.tolist())])


def fortran_rows(events):
    rows = np.zeros(len(events), [("a", ">i4"), ("e", ">f8", 3), ("b", ">i4")])
    rows["a"], rows["e"], rows["b"] = 24, events, 24
    return rows.tobytes()
