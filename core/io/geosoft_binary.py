"""The Geosoft binary grid format, version 2: a 512-byte header, then vectors of elements."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..grid import Array
from ..numerics.dummies import HUGE

_HEADER_BYTES = 512
_HEADER = struct.Struct("<5i7d")
#: The count of valid nodes; their least, greatest, median and mean value; and their variance.
_STATISTICS, _STATISTICS_START = struct.Struct("<i4fd"), 156
_COMPRESSED = 1024
_COMPRESSION = struct.Struct("<I3i")
_COMPRESSION_SIGNATURE = 0xF8E7D8C7
_BLOCK_PREFIX_BYTES = 16
#: No zlib stream expands by more than this.
_BEST_RATIO = 1032
_BYTES_PER_READ = 2**22
_FLOAT, _COLOUR = 2, 3
_OTHER_CORNERS = {2: "upper left", 3: "upper right", 4: "lower right"}
FLOAT_DUMMY = -1e32
#: NumPy type and dummy, by bytes per element and sign flag.
_ELEMENTS = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", FLOAT_DUMMY),
    (8, 2): ("<f8", FLOAT_DUMMY),
}


class _Damaged(Exception):
    """The file contradicts itself; the message says how."""


class _Header(NamedTuple):
    storage: int
    sign_flag: int
    elements: int
    vectors: int
    #: 1 if vectors are rows running east, -1 if they are columns running north.
    ordering: int
    element_step: float
    vector_step: float
    #: The first node, at the lower left.
    x: float
    y: float
    #: Degrees anticlockwise, about the first node.
    rotation: float
    base: float
    multiplier: float

    @property
    def element_bytes(self) -> int:
        return self.storage & ~_COMPRESSED

    @property
    def vector_bytes(self) -> int:
        return self.elements * self.element_bytes


def is_geosoft_grid(head: bytes) -> bool:
    """Whether a file starts as a Geosoft grid does: the format has no signature but its sizes."""
    return len(head) >= 4 and int.from_bytes(head[:4], "little") & ~_COMPRESSED in (1, 2, 4, 8)


def read_geosoft_binary(path: Path, most_cells: int) -> tuple[Array, tuple[float, ...]]:
    """The values, top row first and NaN for dummies, and their GDAL geotransform."""
    try:
        with path.open("rb") as file:
            header = _read_header(file, path.name)
            # Checked against the file's size here, so that a false header allocates nothing.
            plan = _compressed_runs if header.storage & _COMPRESSED else _plain_runs
            runs = plan(file, header, path.stat().st_size)
            values = _decoded(runs, header, path.name, most_cells)
    except _Damaged as fault:
        raise InputError(
            f"{path.name} is cut off or damaged: {fault}. Copy or export the grid again."
        ) from None
    rows_northward = values if header.ordering == 1 else values.T
    return rows_northward[::-1], _geotransform(header)


def float_header(
    values: Array, width: float, height: float, x: float, y: float, rotation: float
) -> bytes:
    """The header for these floats, uncompressed, in rows from the lower left node at (x, y)."""
    rows, columns = values.shape
    place = width, height, x, y, rotation
    header = _Header(values.itemsize, _FLOAT, columns, rows, 1, *place, base=0.0, multiplier=1.0)
    known = values[np.isfinite(values)]
    spread = known.min(), known.max(), np.median(known), known.mean(dtype=float)
    statistics = _STATISTICS.pack(known.size, *spread, known.var(dtype=float))
    start = _HEADER.pack(*header).ljust(_STATISTICS_START, b"\0")
    return (start + statistics).ljust(_HEADER_BYTES, b"\0")


def _read_header(file: BinaryIO, name: str) -> _Header:
    data = file.read(_HEADER_BYTES)
    if len(data) < _HEADER_BYTES:
        raise _Damaged(f"it ends inside its header, after {len(data)} bytes")
    header = _Header(*_HEADER.unpack_from(data))
    if header.sign_flag == _COLOUR:
        raise InputError(f"{name} holds colours, not field values. Ask for the data grid.")
    if (header.element_bytes, header.sign_flag) not in _ELEMENTS:
        raise _Damaged(f"no element has size {header.storage} and sign flag {header.sign_flag}")
    if abs(header.ordering) in _OTHER_CORNERS:
        raise InputError(
            f"{name} is stored from its {_OTHER_CORNERS[abs(header.ordering)]} corner (ordering "
            f"{header.ordering}), which is unsupported. Export it from Oasis montaj as a GeoTIFF "
            "of values, or save it there as a new Geosoft grid."
        )
    if abs(header.ordering) != 1:
        raise _Damaged(f"its ordering is {header.ordering}, and the format has only ±1 to ±4")
    if header.elements < 1 or header.vectors < 1:
        raise _Damaged(f"it claims {header.elements} x {header.vectors} nodes")
    steps = header.element_step, header.vector_step
    if not all(1e-12 < step < 1e12 for step in steps):
        raise _Damaged(f"its node spacing is {steps[0]:g} by {steps[1]:g}")
    if not all(abs(number) < 1e12 for number in (header.x, header.y, header.rotation)):
        raise _Damaged("its origin or rotation is no usable number")
    if not (math.isfinite(header.base) and 0 < abs(header.multiplier) < math.inf):
        raise _Damaged(f"its values have base {header.base:g} and multiplier {header.multiplier:g}")
    return header


def _plain_runs(file: BinaryIO, header: _Header, file_bytes: int) -> Iterator[bytes]:
    total = header.vectors * header.vector_bytes
    spare = file_bytes - _HEADER_BYTES - total
    # Files may be padded to a whole disk block. More data than that means a wrong count of nodes.
    is_padded = spare < _HEADER_BYTES and (
        file_bytes % _HEADER_BYTES == 0 or spare < header.vectors
    )
    if spare < 0 or not (is_padded or _is_filler(file, spare)):
        raise _Damaged(
            f"{header.elements:,} x {header.vectors:,} nodes take {total + _HEADER_BYTES:,} bytes, "
            f"and it has {file_bytes:,}"
        )
    file.seek(_HEADER_BYTES)
    return (file.read(min(_BYTES_PER_READ, total - at)) for at in range(0, total, _BYTES_PER_READ))


def _is_filler(file: BinaryIO, last_bytes: int) -> bool:
    if last_bytes > 2**16:
        return False
    file.seek(-last_bytes, 2)
    tail = file.read()
    return tail[8:] == tail[:-8] and len(set(tail)) <= 8


def _compressed_runs(file: BinaryIO, header: _Header, file_bytes: int) -> Iterator[bytes]:
    data = file.read(_COMPRESSION.size).ljust(_COMPRESSION.size, b"\0")
    signature, _, count, vectors_per_block = _COMPRESSION.unpack(data)
    if signature != _COMPRESSION_SIGNATURE:
        raise _Damaged("its table of compressed blocks is missing")
    if vectors_per_block < 1 or count != -(-header.vectors // vectors_per_block):
        raise _Damaged(
            f"{count:,} blocks of {vectors_per_block:,} vectors do not make {header.vectors:,}"
        )
    table_end = file.tell() + 12 * count
    if table_end > file_bytes:
        raise _Damaged("it ends inside its table of compressed blocks")
    starts = np.frombuffer(file.read(8 * count), "<i8")
    sizes = np.frombuffer(file.read(4 * count), "<i4").astype(np.int64)
    if (
        (starts < table_end).any()
        or (starts > file_bytes - sizes).any()
        or sizes.sum() > file_bytes
    ):
        raise _Damaged(f"its blocks do not lie within its {file_bytes:,} bytes")
    total = header.vectors * header.vector_bytes
    if (sizes <= _BLOCK_PREFIX_BYTES).any() or total > _BEST_RATIO * int(sizes.sum()):
        raise _Damaged(f"its blocks cannot hold {header.elements:,} x {header.vectors:,} nodes")

    def runs() -> Iterator[bytes]:
        full = vectors_per_block * header.vector_bytes
        for block, (start, size) in enumerate(zip(starts.tolist(), sizes.tolist())):
            file.seek(start + _BLOCK_PREFIX_BYTES)
            packed = file.read(size - _BLOCK_PREFIX_BYTES)
            yield from _unpacked(packed, min(full, total - block * full), full, block + 1)

    return runs()


def _unpacked(packed: bytes, needed: int, full: int, block: int) -> Iterator[bytes]:
    """The first `needed` bytes of a block. The last block may be filled up to the `full` size."""
    stream, done = zlib.decompressobj(), 0
    while not stream.eof and done <= min(full, needed + 2**16):
        try:
            run = stream.decompress(packed, _BYTES_PER_READ)
        except zlib.error:
            raise _Damaged(
                f"block {block} is not sound zlib data (a grid compressed for speed, with LZRW1, "
                "must be saved uncompressed or compressed for size)"
            ) from None
        if not run:
            break
        yield run[: max(needed - done, 0)]
        packed, done = stream.unconsumed_tail, done + len(run)
    if not stream.eof or done not in (needed, full):
        raise _Damaged(f"block {block} does not unpack to the {needed:,} bytes expected")


def _decoded(runs: Iterator[bytes], header: _Header, name: str, most_cells: int) -> Array:
    cells = header.vectors * header.elements
    if cells > most_cells:
        raise InputError(
            f"{name} has {cells:,} nodes, and the limit is {most_cells:,}. Export it in parts."
        )
    element, dummy = _ELEMENTS[header.element_bytes, header.sign_flag]
    is_scaled = (header.base, header.multiplier) != (0, 1)
    single = np.can_cast(element, np.float32) and not is_scaled
    values = np.empty(cells, np.float32 if single else np.float64)
    done = 0
    for run in runs:
        progress.report(done / cells)
        stored: Array = np.frombuffer(run, element, len(run) // header.element_bytes)
        with np.errstate(over="ignore", invalid="ignore"):
            missing = stored <= 0.999 * dummy if dummy == FLOAT_DUMMY else stored == dummy
            real = np.divide(stored, header.multiplier, dtype=values.dtype) + header.base
        values[done : done + stored.size] = np.where(missing | ~(np.abs(real) < HUGE), np.nan, real)
        done += stored.size
    if done != cells:
        raise _Damaged(f"it holds {done:,} of its {cells:,} nodes")
    return values.reshape(header.vectors, header.elements)


def _geotransform(header: _Header) -> tuple[float, ...]:
    """Geosoft places nodes and GDAL cells, so the corner is half a cell out from the node."""
    width, height, rows = header.element_step, header.vector_step, header.vectors
    if header.ordering == -1:
        width, height, rows = height, width, header.elements
    angle = math.radians(header.rotation)
    cos, sin = round(math.cos(angle), 15), round(math.sin(angle), 15)
    along, up = -width / 2, (rows - 0.5) * height
    x, y = header.x + along * cos - up * sin, header.y + along * sin + up * cos
    return x, width * cos, height * sin, y, width * sin, -height * cos
