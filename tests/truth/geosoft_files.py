"""Writes Geosoft grids from the format's description, apart from the product's reader."""

import struct
import zlib

import numpy as np

#: NumPy type: sign flag and dummy.
ELEMENTS = {
    "u1": (0, 255),
    "i1": (1, -127),
    "<u2": (0, 65535),
    "<i2": (1, -32767),
    "<u4": (0, 4294967295),
    "<i4": (1, -2147483647),
    "<f4": (2, -1e32),
    "<f8": (2, -1e32),
}


def grid_bytes(
    stored,
    element="<f4",
    ordering=1,
    step=(10.0, 10.0),
    origin=(500_000.0, 6_000_000.0),
    rotation=0.0,
    base=0.0,
    multiplier=1.0,
    vectors_per_block=None,
    fill_last_block=False,
):
    """`stored` has its southern row first and NaN for dummies; `step` is (east, north)."""
    flag, dummy = ELEMENTS[element]
    vectors = np.where(np.isnan(stored), dummy, stored).astype(element)
    if ordering == -1:
        vectors, step = vectors.T, step[::-1]
    size = vectors.itemsize + (1024 if vectors_per_block else 0)
    count, length = vectors.shape
    numbers = size, flag, length, count, ordering, *step, *origin, rotation, base, multiplier
    header = struct.pack("<5i7d", *numbers).ljust(512, b"\0")
    if not vectors_per_block:
        return header + vectors.tobytes()
    if fill_last_block:
        vectors = np.pad(vectors, ((0, -count % vectors_per_block), (0, 0)), constant_values=dummy)
    starts = range(0, count, vectors_per_block)
    blocks = [zlib.compress(vectors[i : i + vectors_per_block].tobytes()) for i in starts]
    return header + block_table(blocks, vectors_per_block)


def block_table(streams, vectors_per_block):
    blocks = [bytes.fromhex("0f0efffe123456780200000001000000") + stream for stream in streams]
    count, sizes = len(blocks), [len(block) for block in blocks]
    offsets = 512 + 16 + 12 * count + np.cumsum([0, *sizes[:-1]])
    numbers = 0xF8E7D8C7, 2, count, vectors_per_block, *offsets, *sizes
    return struct.pack(f"<I3i{count}q{count}i", *numbers) + b"".join(blocks)


def sidecar(attributes, inside=""):
    return (
        '<?xml version="1.0"?><geosoft xmlns="http://www.geosoft.com/schema/geo"><dataset>'
        '<lineage><projection wellknown_epsg="4326"/></lineage>'
        f"<georeference><projection {attributes}>{inside}</projection></georeference>"
        "</dataset></geosoft>"
    )
