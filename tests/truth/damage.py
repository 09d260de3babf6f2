"""Files as a bad disk, a broken transfer or a slip in an editor leaves them."""

from hypothesis import strategies as st

_SLIPS = [
    b"",
    b"\n",
    b",",
    b";",
    b" ",
    b'"',
    b"*",
    b"/",
    b":",
    b"9" * 30,
    b"\xff\xff\xff\x7f",
    b"\0",
]


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        new = draw(st.sampled_from(_SLIPS) | st.binary(max_size=8))
        length = draw(st.sampled_from([0, 1, len(new), len(new), 20, len(data)]))
        data = data[:start] + new + data[start + length :]
    return data
