"""Draws ECGs as PDF operators, in millimetres, in the ways that makers' programs do."""

import zlib
from pathlib import Path

import numpy as np

SCALE = "25 mm/s, 10 mm/mV"
PATIENT = "Erika Mustermann, born 02.01.1961, ID 77341905"
WIDTH, HEIGHT = 297, 210
_POINTS = 72 / 25.4


def text(x, y, words):
    return f"BT /F 3 Tf {x:.2f} {y:.2f} Td ({words}) Tj ET\n"


def line(x, y):
    pairs = [f"{a:.4f} {b:.4f}" for a, b in zip(x, y, strict=True)]
    return f"{pairs[0]} m " + "".join(f"{pair} l " for pair in pairs[1:]) + "S\n"


def pieces(x, y, size=128, shared=True):
    """Paths of `size` points. With `shared`, each starts on the last point of the one before."""
    starts = range(0, len(x) - 1, size - shared)
    return [line(x[k : k + size], y[k : k + size]) for k in starts]


def curves(x, y):
    """A Catmull-Rom spline through the points."""
    points = np.c_[x, y]
    tangents = np.gradient(points, axis=0) / 3
    rows = np.c_[(points + tangents)[:-1], (points - tangents)[1:], points[1:]]
    drawn = "".join(" ".join(f"{value:.4f}" for value in row) + " c " for row in rows)
    return f"{x[0]:.4f} {y[0]:.4f} m {drawn}S\n"


def trace(signal, fs, left, level, speed=25, gain=10, draw=line):
    return "".join(draw(left + speed * np.arange(len(signal)) / fs, level + gain * signal))


def grid(step=5, kind="lines"):
    """It has the colour of the traces, and runs past the page."""
    xs, ys = np.arange(-20, WIDTH + 20, step), np.arange(10, 190, step)
    if kind == "squares":
        return "".join(f"{x} {y} {step} {step} re S\n" for x in xs for y in ys)
    if kind == "dots":
        return "".join(f"{x - 0.1} {y - 0.1} 0.2 0.2 re f\n" for x in xs for y in ys)
    upright = "".join(line([x, x], [10, 190]) for x in xs)
    return upright + "".join(line([-900, 900], [y, y]) for y in ys)


def pulse(left, level, height=10):
    return line(left + np.array([0, 1, 1, 6, 6, 7]), level + height * np.array([0, 0, 1, 1, 0, 0]))


def paper(scale=SCALE):
    return text(20, 200, PATIENT) + text(20, 4, scale) + grid()


def rows(signal, fs, seconds=10, pitch=41.3, names=(), marks=None, **options):
    """One lead in rows. `marks` are the times that are printed for the rows' starts."""
    drawn, size = "", round(seconds * fs)
    for k, start in enumerate(range(0, len(signal), size)):
        level = 160 - k * pitch
        drawn += trace(signal[start : start + size], fs, 20, level, **options)
        drawn += text(21, level + 8, names[k]) if k < len(names) else ""
        for second in range(seconds) if marks else ():
            drawn += text(20.5 + 25 * second, level - 12, f"{marks[k] + second}s")
    return drawn


def columns(leads, fs, count, pitch, label_y=6, joined=False):
    """A dict of leads of 10 s, in `count` columns that follow each other in time."""
    drawn, height, size = "", len(leads) // count, 10 * fs // count
    for row in range(height):
        level, names = 178 - row * pitch, list(leads)[row::height]
        parts = [leads[name][k * size : (k + 1) * size] for k, name in enumerate(names)]
        for k, (name, part) in enumerate(zip(names, parts, strict=True)):
            drawn += text(21 + k * 250 / count, level + label_y, name)
            drawn += "" if joined else trace(part, fs, 20 + k * 250 / count, level)
        drawn += trace(np.concatenate(parts), fs, 20, level) if joined else ""
    return drawn


def write(path, *pages, turns=0, rotate=True, zoom=1.0, form=False, packed=True):
    """`turns` draws the page on its side, and `rotate` tells the viewer to turn it back."""
    width, height = WIDTH * _POINTS, HEIGHT * _POINTS
    turn = ("1 0 0 1 0 0", f"0 1 -1 0 {height} 0", f"-1 0 0 -1 {width} {height}")
    turn = (*turn, f"0 -1 1 0 0 {width}")[turns]
    box = f"[0 0 {height} {width}]" if turns % 2 else f"[0 0 {width} {height}]"
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"",
        b"<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ]

    def add(content, keys=None):
        data = content.encode("latin-1")
        if keys is not None:
            data = zlib.compress(data) if packed else data
            head = f"<<{keys}{'/Filter/FlateDecode' * packed}/Length {len(data)}>>"
            data = head.encode() + b"stream\n" + data + b"\nendstream"
        objects.append(data)
        return f"{len(objects)} 0 R"

    kids, size = [], zoom * _POINTS
    for content in pages:
        forms = ""
        if form:
            keys = "/Subtype/Form/BBox[-7 0 300 300]/Matrix[1 0 0 1 7 0]"
            forms, content = f"/X {add(content, keys)}", "1 0 0 1 -7 0 cm /X Do"
        stream = add(f"{turn} cm {size} 0 0 {size} 0 0 cm 0.2 w\n{content}", "")
        kids.append(
            add(
                f"<</Type/Page/Parent 2 0 R/MediaBox{box}/Rotate {90 * turns * rotate}/Contents "
                f"{stream}/Resources<</Font<</F 3 0 R>>/XObject<<{forms}>>>>>>"
            )
        )
    objects[1] = f"<</Type/Pages/Kids[{' '.join(kids)}]/Count {len(kids)}>>".encode()
    content, table = b"%PDF-1.4\n", "0000000000 65535 f \n"
    for number, data in enumerate(objects, 1):
        table += f"{len(content):010} 00000 n \n"
        content += b"%d 0 obj\n%b\nendobj\n" % (number, data)
    count = len(objects) + 1
    end = (
        f"xref\n0 {count}\n{table}trailer\n<</Size {count}/Root 1 0 R>>\nstartxref\n{len(content)}"
    )
    Path(path).write_bytes(content + end.encode() + b"\n%%EOF\n")
