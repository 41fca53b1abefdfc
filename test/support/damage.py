"""Hypothesis strategies that damage sound input, which reaches deeper than noise would."""

import copy

from hypothesis import strategies as st

_SNIPPETS = [
    *(bytes([byte]) for byte in b",;\t\n\r\"' #-.e/[]()0:{}&*!|\0\xff"),
    *(b"nan", b"inf", b"1e999", b"1e308", b"time", b"label/", b"angle/", b"[deg]", b"!!bool "),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"endheader\n"),
]
_ODD_VALUES = st.sampled_from(
    [None, True, 0, -1, 1.5, 10**30, 1e308, float("nan"), "", "x", [], [[]], [1], ["x"], {}, {1: 2}]
)


@st.composite
def damaged_bytes(draw, sound):
    """Replace a few short spans, and perhaps cut the end off."""
    data = bytearray(sound)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        new = draw(st.sampled_from(_SNIPPETS) | st.binary(max_size=3))
        data[start : start + draw(st.integers(0, 6))] = new
    return bytes(data[: draw(st.none() | st.integers(0, len(data)))])


@st.composite
def damaged_values(draw, sound):
    """Remove or replace one entry, at any depth of mappings and lists."""
    values = holder = copy.deepcopy(sound)
    while True:
        key = draw(
            st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder)))
        )
        if not (isinstance(holder[key], dict | list) and holder[key] and draw(st.integers(0, 4))):
            break
        holder = holder[key]
    if draw(st.integers(0, 4)):
        holder[key] = copy.deepcopy(draw(_ODD_VALUES))
    else:
        del holder[key]
    return values
