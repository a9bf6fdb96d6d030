"""A map's file gives the values that were saved, or one message that says what to do."""

import io
import struct
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import sweep
from sweep.job.map_file import read_map

VALUES = [[0.5, 0.25, 1], [0, 0.75, 2]]
FRAME = pd.DataFrame(VALUES)
GREYS = np.array([[0, 51, 255], [102, 255, 204]], np.uint8)
PLAIN = "0.5,0.25,1\n0,0.75,2\n"


def read(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return read_map(Path(name)).tolist()


def npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


def png(pixels, mode=None, **options):
    picture = Image.fromarray(np.asarray(pixels))
    (picture.convert(mode) if mode else picture).save(data := io.BytesIO(), "PNG", **options)
    return data.getvalue()


def raw_png(width, height, bits, colour_type, rows):
    header = struct.pack(">IIBBBBB", width, height, bits, colour_type, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in (b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND")
    )


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "0,5;0,25;1;\n0;0,75;2;\n;;;\n",
        '"0,5","0,25",1\n0,"0,75",2',
        "0,5 0,25 1\n0 0,75 2",
        "sep=;\n0.5;0.25;1\n0;0.75;2\n",
        "#made by hand\n  5e-1   0.25 1\n\n# the last row, y = 1\n  0   0.75 2 \n",
        "Soil,,,\n,0.5,0.25,1\n,0,0.75,2\n",
        FRAME.to_csv(),
        FRAME.to_csv(sep=";", decimal=","),
        FRAME.to_csv(sep="\t"),
        FRAME.to_csv(sep=" "),
        '"","V1","V2","V3"\n"1",0.5,0.25,1\n"2",0,0.75,2\n',
        '"V1" "V2" "V3"\n"1" 0.5 0.25 1\n"2" 0 0.75 2\n',
        '"V1","V2","V3"\n0.5,0.25,1\n0,0.75,2\n',
    ],
)
def test_a_csv_is_read_as_people_save_it(text):
    assert read("map.csv", text) == VALUES


@pytest.mark.parametrize(
    ("name", "data", "values"),
    [
        ("row.csv", "0,1,2\n", [[0, 1, 2]]),
        ("board.csv", "0.0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("counts.csv", "1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("mask.csv", (FRAME > 0.5).to_csv(), [[0, 0, 1], [0, 1, 1]]),
        ("map.npy", npy(np.asfortranarray(VALUES, ">f4")), VALUES),
        ("row.npy", npy([True, False]), [[1, 0]]),
        ("bits.png", png(GREYS > 200), [[0, 0, 1], [0, 1, 1]]),
        ("deep.png", png(np.array([[1, 65535]], np.uint16)), [[1 / 65535, 1]]),
        *(
            (f"{mode}.PNG", png(GREYS, mode), [[0, 0.2, 1], [0.4, 1, 0.8]])
            for mode in ("L", "LA", "P", "RGB", "RGBA")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_each_kind_of_file_gives_its_values(name, data, values):
    assert read(name, data) == values


@pytest.mark.parametrize(
    ("name", "data", "told"),
    [
        ("a.csv", "", "is empty"),
        ("a.csv", "# nothing\n\n", "is empty"),
        ("a.csv", "1,2,3\n4,5\n", "lines 1 and 2 have 3 and 2 values"),
        ("a.csv", "1,2\n4,wet\n", "line 2: column 2 = 'wet' is not a number"),
        ("a.csv", "1,wet\n4,dry\n", "line 1: column 2 = 'wet' is not a number"),
        ("a.csv", "1,NA\n4,5\n", "line 1: column 2 has no value"),
        ("a.csv", "NA,NA\n4,5\n", "line 1: column 1 has no value"),
        ("a.csv", ",0.5\n4,5\n", "line 1 starts with an empty cell"),
        ("a.csv", "1,2\n,\n4,5\n", "line 2 has no values"),
        ("a.csv", "#N/A,2\n4,5\n", "line 1: column 1 has no value"),
        ("a.csv", "1,2\n4,inf\n", "inf at x = 1, y = 1"),
        ("a.csv", "1.234;2\n4;5\n", "two ways"),
        ("a.csv", "0,5\n0,25\n", "one number or two"),
        ("a.csv", "x,y,soil\n0,0,0.5\n1,0,0.2\n", "a line for each y"),
        ("a.csv", ",x,y,soil\n0,0,0,0.5\n1,1,0,0.2\n", "a line for each y"),
        ("a.csv", FRAME.to_csv(index=False), "line 1 may be a header"),
        ("a.csv", FRAME.to_csv(header=False), "column 1 may be an index"),
        ("a.csv", '"1",5,7\n"2",6,8\n', "column 1 may be an index"),
        ("a.csv", "1,2,3\n0,1,0\n", "line 1 may be a header"),
        ("a.csv", npy(np.ones(500) / 3), "not text"),
        ("a.npy", npy(np.zeros((0, 3))), "is empty"),
        ("a.npy", npy([[1, np.nan]]), "nan at x = 1, y = 0"),
        ("a.npy", npy([1j]), "complex"),
        ("a.npy", npy([{}]), "not numbers"),
        ("a.npy", npy(np.ones((2, 2, 3))), "2-d"),
        ("a.npy", npy(VALUES)[:-1], "damaged"),
        ("a.npy", npy(VALUES).replace(b"(2, 3), }      ", b"(20000, 3000),}"), "60,000,000 values"),
        ("a.npy", PLAIN, "not a .npy file"),
        ("a.png", png(np.dstack([GREYS, GREYS, GREYS | 1])), "in colour.*greyscale"),
        ("a.png", png(np.dstack([GREYS] * 4)), "transparent"),
        ("a.png", png(GREYS, transparency=51), "transparent, as at x = 1, y = 0"),
        ("a.png", raw_png(1, 1, 16, 2, b"\0" + b"\1\2" * 3), "channels of 16 bits"),
        ("a.png", raw_png(10**5, 10**5, 8, 0, b""), "10,000,000,000 values"),
        ("a.png", png(GREYS)[:-20], "damaged"),
        ("a.png", PLAIN, "not a PNG"),
        ("a.jpg", png(GREYS), "save it as a .npy file, a greyscale .png or a CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_file_that_is_no_map_is_refused(name, data, told):
    with pytest.raises(sweep.FrontsweepError, match=f"^{name}.*{told}"):
        read(name, data)
