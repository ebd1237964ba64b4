"""Small files in each format that is read, from a table of numbers."""

import numpy as np


def las(rows, version="2.0", wrap=False, unit="M", null=-999.25):
    well = "WELL. A : WELL" if version == "2.0" else "WELL. WELL : A"
    head = (
        f"# made up\n~Version\nVERS. {version} : CWLS\nWRAP. {'YES' if wrap else 'NO'} :\n~Well\n"
        f"NULL. {null} : null\n{well}\n~Curve\nDEPT.{unit} : 1 depth\nGR  .API : 2\nRHOB.G/C3 :\n"
        "~Parameter\nBS.MM 216 : bit\n~A DEPT GR RHOB\n"
    )
    cells = np.where(np.isnan(rows), null, rows)
    return head + "".join(f"{d:g}{chr(10) if wrap else ' '}{a:.4f} {b:.4f}\n" for d, a, b in cells)


def ags(**groups):
    """Each group is its heading, its units and its rows, as text with bars between them."""
    lines = []
    for name, text in {"PROJ": "PROJ_ID | | P1", **groups}.items():
        heading, units, *rows = (each.strip().split(",") for each in text.split("|"))
        table = [["GROUP", name], ["HEADING", *heading], ["UNIT", *units]]
        table += [["TYPE", *"X" * len(heading)], *(["DATA", *row] for row in rows), []]
        lines += [",".join(f'"{cell}"' for cell in row) for row in table]
    return "\r\n".join(lines)


SITE = ags(
    LOCA="LOCA_ID,LOCA_NATE,LOCA_NATN,LOCA_GL,LOCA_LAT,LOCA_FDEP | ,m,m,m,,m | B1,10,20,30,,9",
    GEOL="LOCA_ID,GEOL_TOP,GEOL_BASE,GEOL_GEOL | ,m,m, | B1,0,4,sand | B1,4,9,clay",
    ISPT="LOCA_ID,ISPT_TOP,ISPT_NVAL | ,m, | B1,1.5,12 | B1,3,>50",
)


def xyz(rows):
    body = [" ".join("*" if each != each else f"{each:g}" for each in row) for row in rows]
    half = len(body) // 2
    head = ["/ XYZ EXPORT [1/1/2020]", "/", "/  X  Y  MAG", "/=== === ===", "//Flight 1"]
    return "\n".join([*head, "Line  10", *body[:half], "Tie 900", *body[half:]]) + "\n"


CERTIFICATES = {
    "methods above": "Job 1,,,\n,FA-30,ICP,ORE\nSAMPLE,Au,Cu,Cu\nDESCRIPTION,ppm,ppm,%\n",
    "rows of limits": (
        "ANALYTE,Au,Cu,Cu\nMETHOD,FA,ICP,ORE\nLDETECTION,0.005,1,0.01\nUDETECTION,10,10000,30\n"
        "UNITS,ppm,ppm,%\n"
    ),
    "labelled rows": (
        "Report 7,,,\nAnalyte Symbol,Au,Cu,Cu\nUnit Symbol,ppm,ppm,%\n"
        "Detection Limit,0.005,1,0.01\nAnalysis Method,FA,ICP,ORE\n"
    ),
}
RESULTS = "S1,<0.005,120,\nS2,0.51,>10000,1.42\nS3,0.02,88,\n"


def geone(volume, sorting="+X+Y+Z"):
    """``volume`` is ``[z, y, x]``, each axis rising."""
    axes = ["ZYX".index(axis) for axis in sorting[:0:-2]]
    flipped = [at for at, sign in enumerate(sorting[-2::-2]) if sign == "-"]
    values = np.flip(volume.transpose(axes), flipped).ravel()
    sizes = [*volume.shape[::-1], 10, 10, 2, 500, 4000, 100]
    keys = (kind + axis for kind in "NSO" for axis in "XYZ")
    head = "".join(f"# {key} {size}\n" for key, size in zip(keys, sizes))
    return f"{head}# SORTING {sorting}\nrock\n" + "".join(f"{each}\n" for each in values)
