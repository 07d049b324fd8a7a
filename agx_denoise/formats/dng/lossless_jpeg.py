"""Lossless JPEG (ITU T.81, annex H) with one Huffman code for a whole file, at several times libjpeg's speed.

Each sample is coded as its difference from the one on its left: a symbol for how many bits that takes, then those bits.
"""

import heapq
import struct
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from agx_denoise.compute.jit import kernel
from agx_denoise.compute.kernels.signatures import Counts1, Integers1

_SYMBOLS = 17
_RAREST_SHARE = 2**-10  # keeps every code within the 16 bits that are allowed
_LENGTH_BITS = 8
_START, _END, _HUFFMAN_TABLE, _FRAME, _SCAN = 0xD8, 0xD9, 0xC4, 0xC3, 0xDA


class Code(NamedTuple):
    segment: bytes  # as a file declares it
    by_difference: Integers1  # all the bits for a difference, above their number


def code_for(tiles: Iterable[np.ndarray]) -> Code:
    """One that suits these (rows, columns, components) samples, and can code any other."""
    differences = np.arange(65536).astype(np.int16).astype(np.int64)
    symbols = np.frexp(np.abs(differences))[1]
    seen = np.bincount(symbols[np.concatenate([_differences(tile) for tile in tiles])], minlength=_SYMBOLS)
    lengths = _code_lengths(np.maximum(seen / seen.sum(), _RAREST_SHARE).tolist())

    in_order = np.argsort(lengths, kind="stable")
    codes = np.zeros(_SYMBOLS, np.int64)
    shares = 2.0 ** -lengths[in_order]
    codes[in_order] = (np.cumsum(shares) - shares) / shares
    extra_length = symbols % 16  # the one difference of 16 bits needs none
    extra = (differences - (differences < 0)) & ((1 << extra_length) - 1)
    bits = codes[symbols] << extra_length | extra
    declared = bytes([0, *np.bincount(lengths, minlength=17)[1:], *in_order])
    return Code(_segment(_HUFFMAN_TABLE, declared), bits << _LENGTH_BITS | (lengths[symbols] + extra_length))


def encode(tile: np.ndarray, code: Code) -> bytes:
    """(rows, columns, components) uint16 samples."""
    rows, columns, components = tile.shape
    frame = struct.pack(">BHHB", 16, rows, columns, components)
    scan = bytes([components])
    for component in range(components):
        frame += bytes([component, 0x11, 0])
        scan += bytes([component, 0])
    scan += bytes([1, 0, 0])  # predicted from the left
    words = np.empty(tile.size + 1, np.int64)
    length = _pack(_differences(tile), code.by_difference, words)
    data = words[: length // 4 + 1].astype(">u4").tobytes()[:length]
    header = bytes([0xFF, _START]) + code.segment + _segment(_FRAME, frame) + _segment(_SCAN, scan)
    return header + data.replace(b"\xff", b"\xff\0") + bytes([0xFF, _END])


def _segment(marker: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content


def _differences(tile: np.ndarray) -> Counts1:
    """Modulo 65536. A row's first samples follow those above, and the very first follow half the range."""
    components = tile.shape[2]
    samples = tile.reshape(-1)
    differences = np.empty(tile.shape, np.uint16)
    np.subtract(samples[components:], samples[:-components], out=differences.reshape(-1)[components:])
    differences[1:, 0] = tile[1:, 0] - tile[:-1, 0]
    differences[0, 0] = tile[0, 0] - np.uint16(32768)
    return differences.reshape(-1)


def _code_lengths(shares: list[float]) -> np.ndarray:
    """Huffman's. A symbol that never occurs takes the code of all ones, which JPEG forbids."""
    groups = [(share, [symbol]) for symbol, share in enumerate([*shares, 0])]
    lengths = np.zeros(len(groups), np.int64)
    heapq.heapify(groups)
    while len(groups) > 1:
        (rarest, some), (next_rarest, others) = heapq.heappop(groups), heapq.heappop(groups)
        lengths[some + others] += 1
        heapq.heappush(groups, (rarest + next_rarest, some + others))
    return lengths[:-1]


@kernel
def _pack(differences: Counts1, by_difference: Integers1, words: Integers1) -> int:
    """Into the low 32 bits of each word, ending in ones. Returns the number of bytes."""
    pending = waiting = written = 0
    for i in range(len(differences)):
        entry = by_difference[differences[i]]
        length = entry & ((1 << _LENGTH_BITS) - 1)
        pending = pending << length | entry >> _LENGTH_BITS
        waiting += length
        words[np.uint64(written)] = pending >> (waiting & 31)  # kept only once it is full, which needs no branch
        written += waiting >> 5
        waiting &= 31
    words[written] = ((pending + 1) << (32 - waiting)) - 1
    return 4 * written + (waiting + 7) // 8
