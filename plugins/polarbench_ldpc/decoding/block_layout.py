"""Where the block kernel keeps each value, and the tables by which it finds them.

A block column is a few vectors, its parts. A layer writes a column in the order of its own checks,
so only reads are permuted: by the shift between the reader and the last writer. Between iterations
a column rests in the order of its last layer. The first iteration reads the channel's columns.

Where a layer has a column again, that block writes to a spare column. Its messages are added once
the layer is done, one such block after another.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from polarbench import simd
from polarbench.simd import Workspace
from polarbench_ldpc.codes import LdpcCode
from polarbench_ldpc.decoding.blocks import Blocks
from polarbench_ldpc.decoding.settings import Settings

_CHUNK_BYTES = 16  # a byte shuffle reaches no further
_LINE = 64  # bytes of a cache line
_MOST_LANES = 64  # a bit for each in an int64
_TABLE_COST = 0.3  # of finding a vector, against working on one register; by judgement
_BELIEFS, _CHANNEL, _SUMS = range(3)  # flooding may use two regions of sums in turn
_SKEW = 5  # vectors between regions, so that a column's copies fall in different cache sets


@dataclasses.dataclass(frozen=True)
class Layout:
    """A rotation is read by an unaligned load, for which a column's start follows its end again.

    An XOR is read by a shuffle, and so is a block that fits a chunk. A vector that is wider than
    such a block has slots for several frames.
    """

    blocks: Blocks
    dtype: np.dtype
    lanes: int
    is_shuffled: bool

    @classmethod
    def of(cls, blocks: Blocks, dtype: np.dtype) -> Layout:
        size, register = blocks.size * dtype.itemsize, simd.REGISTER_BYTES
        is_shuffled = blocks.is_xor or size <= _CHUNK_BYTES
        widths = [w for w in (32, 64, 2 * register) if w <= _MOST_LANES * dtype.itemsize]
        width = min(widths, key=lambda w: -(-size // w) * (-(-w // register) + _TABLE_COST))
        width = 4 * _CHUNK_BYTES if is_shuffled else width
        return cls(blocks, dtype, width // dtype.itemsize, is_shuffled)

    @property
    def parts(self) -> int:
        return -(-self.blocks.size // self.lanes)

    @property
    def pitch(self) -> int:
        return (self.parts + (not self.is_shuffled)) * self.lanes

    @property
    def reach(self) -> int:
        """The lanes that a shuffle mixes. With AVX2, it is quicker to load each chunk by itself."""
        # Lane by lane, a chunk's floats would move as bytes, which takes four times as long.
        moves_words = self.dtype.itemsize == 4 and not simd.FAST_PERMUTE
        is_whole = simd.REGISTER_BYTES == 64 or moves_words
        return self.lanes if is_whole else _CHUNK_BYTES // self.dtype.itemsize

    @property
    def slot_starts(self) -> np.ndarray:
        """The first lane of each frame."""
        if not self.is_shuffled:
            return np.zeros(1, np.int64)
        size = self.blocks.size
        chunk = max(size, _CHUNK_BYTES // self.dtype.itemsize)
        chunks = np.arange(0, self.lanes, chunk)
        return np.add.outer(chunks, np.arange(0, chunk - size + 1, size)).ravel()

    def place(self, regions: np.ndarray | int, columns: np.ndarray | int) -> np.ndarray:
        length = self.blocks.width * self.pitch + _SKEW * self.lanes
        return np.asarray(regions) * length + np.asarray(columns) * self.pitch

    def firsts(self, shifts: np.ndarray) -> np.ndarray:
        """For each part and shift, where in its column that part begins."""
        return self.blocks.moved(np.arange(self.parts)[:, None] * self.lanes, shifts)

    def reads(self, places: np.ndarray, shifts: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Pairs of a cell and an order, which read these columns with these shifts."""
        firsts = self.firsts(shifts)
        orders = firsts % self.reach * self.is_shuffled
        pairs = places + firsts - orders, orders * 2 * self.reach * self.dtype.itemsize
        return np.stack([_by_layer(each, starts) for each in pairs], axis=1).reshape(-1)

    def orders(self) -> np.ndarray:
        """For each shift, the permutation of bytes within chunks. Then follows that of the words
        among chunks, or, where a shuffle reaches one chunk only, the first again."""
        size, starts = self.dtype.itemsize, self.slot_starts
        own = np.arange(min(self.blocks.size, self.reach))
        sources = np.tile(np.arange(self.reach), (len(own), 1))
        for start in starts[starts < self.reach] if self.is_shuffled else ():
            sources[:, start + own] = start + self.blocks.moved(own, own[:, None])
        octets = np.add.outer(size * sources, np.arange(size)).reshape(len(own), -1)
        within = (octets % _CHUNK_BYTES).astype(np.int8)
        if octets.shape[1] == _CHUNK_BYTES:
            return np.hstack([within, within])
        words = octets[:, ::4] // 4
        if size < 4:
            words = words // 4 * 4 + np.arange(words.shape[1]) % 4
        return np.hstack([within, words.astype(np.int32).view(np.int8)])


def _by_layer(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """From a value for each part and block to the kernel's order: by layer, part, block."""
    layers = np.split(values, starts[1:-1], axis=1)
    return np.concatenate([layer.ravel() for layer in layers]).astype(np.uint32)


def _spare_region(layered: bool) -> int:
    return _SUMS if layered else _SUMS + 2


def _routes(layout: Layout, layered: bool) -> dict[str, Any]:
    """Each block's reads and its write, as a column passes from layer to layer."""
    blocks = layout.blocks
    columns, shifts = blocks.columns, blocks.shifts
    # A shuffled part goes back where it came from, which keeps fewer lines in the cache.
    written = shifts % layout.lanes if layout.is_shuffled else shifts
    # A column's order before each block's layer, and before its own write.
    turns, earlier, latest = np.zeros((3, len(columns)), np.int64)
    (counts, resting), repeats = np.zeros((2, blocks.width), np.int64), blocks.repeats
    for layer in blocks.layers:
        earlier[layer] = resting[columns[layer]]
        for distinct in (layer[repeats[layer] == each] for each in np.unique(repeats[layer])):
            own = columns[distinct]
            turns[distinct], latest[distinct] = counts[own], resting[own]
            counts[own] += 1
            resting[own] = written[distinct]
    is_first, is_last = turns == repeats, turns + 1 == counts[columns]
    is_fresh = is_first | (not layered)  # in the first iteration, these read the channel's values
    at_first = layout.reads(
        layout.place(np.where(is_fresh, _CHANNEL, _BELIEFS), columns),
        blocks.between(np.where(is_fresh, 0, earlier), shifts),
        blocks.starts,
    )
    if layered:
        earlier = np.where(is_first, resting[columns], earlier)
        sources = targets = np.full_like(columns, _BELIEFS)
    else:
        copies = 1 if layout.is_shuffled else 2
        sources = np.where(turns == 0, _CHANNEL, _SUMS + (turns - 1) % copies)
        targets = np.where(is_last, _BELIEFS, _SUMS + turns % copies)

    at_rest = blocks.between(resting[columns], shifts)
    passed_on = blocks.between(earlier, shifts)
    every = np.arange(blocks.width)
    singly, natural = np.arange(blocks.width + 1), np.zeros_like(resting)
    sources, targets = layout.place(sources, columns), layout.place(targets, columns)
    spare, firsts = layout.place(_spare_region(layered), 0), layout.firsts(shifts - written)
    added = sources, blocks.between(latest, shifts), targets + firsts
    return {
        "repeats": _repeats(layout, *added) if repeats.any() else None,
        "at_first": at_first,
        "at_rest": layout.reads(layout.place(_BELIEFS, columns), at_rest, blocks.starts),
        "passed_on": layout.reads(sources, passed_on, blocks.starts),
        "targets": _by_layer(np.where(repeats, spare, targets) + firsts, blocks.starts),
        "entering": layout.reads(layout.place(_CHANNEL, every), resting, singly),
        "leaving": layout.reads(
            layout.place(np.where(counts, _BELIEFS, _CHANNEL), every),
            blocks.between(resting, natural),
            singly,
        ),
    }


def _repeats(
    layout: Layout, sources: np.ndarray, shifts: np.ndarray, targets: np.ndarray
) -> Workspace:
    blocks = layout.blocks
    own = np.flatnonzero(blocks.repeats)
    singly, firsts = np.arange(len(own) + 1), blocks.starts[np.digitize(own, blocks.starts) - 1]
    return Workspace(
        starts=np.searchsorted(own, blocks.starts),
        edges=own + firsts * (layout.parts - 1),
        sources=layout.reads(sources[own], shifts[own], singly),
        targets=_by_layer(targets[:, own], singly),
        # The rows of messages that follow the edges' own hold those that were last added.
        first_added=len(blocks.columns) * layout.parts,
        sums=simd.rows(layout.parts, layout.dtype, layout.lanes),
    )


def _accumulator(layout: Layout) -> Workspace:
    blocks, count = layout.blocks, len(layout.blocks.starts) - 1
    room = count + _CHUNK_BYTES
    return Workspace(
        first_column=blocks.width - count,
        missing_edge=int(np.argmax(blocks.columns == blocks.width - 1)),
        room=room,
        transposed=simd.rows(layout.parts * room, layout.dtype, layout.lanes),
    )


def _in_one_piece(**fields: Any) -> Workspace:
    """Pages that lie apart can evict each other from AMD's first cache, which cost up to 40%."""
    arrays = {name: each for name, each in fields.items() if isinstance(each, np.ndarray)}
    starts = np.cumsum([0, *(each.nbytes + -each.nbytes % _LINE for each in arrays.values())])
    memory = simd.aligned_empty((int(starts[-1]),), np.uint8)
    for (name, array), start in zip(arrays.items(), starts[:-1], strict=True):
        fields[name] = np.ndarray(array.shape, array.dtype, memory, start)
        fields[name][...] = array
    return Workspace(**fields)


def workspace(code: LdpcCode, settings: Settings, layout: Layout) -> Workspace:
    blocks, dtype, lanes, parts = layout.blocks, layout.dtype, layout.lanes, layout.parts
    size, starts = blocks.size, layout.slot_starts
    rows = np.arange(parts * lanes) - starts[:, None]
    is_own = (rows >= 0) & (rows < size)
    slot_masks = simd.rows(len(starts), f"i{dtype.itemsize}", lanes)
    slot_masks[:] = -1 * is_own[:, :lanes]

    columns, places = np.divmod(code.payload_positions, size)
    output_vectors = int(columns.max() + 1) * parts
    is_payload = np.zeros((len(starts), output_vectors * lanes), bool)
    for slot, start in enumerate(starts):
        is_payload[slot, columns * parts * lanes + start + places] = True
    words = simd.word_count(output_vectors * lanes)

    cell_count = int(layout.place(_spare_region(settings.layered), 1))
    block_count = len(blocks.columns) + int(np.count_nonzero(blocks.repeats))
    overrun = 8 + blocks.is_accumulated * len(blocks.starts)
    return _in_one_piece(
        **settings.fields(code, lanes),
        **_routes(layout, settings.layered),
        size=size,
        step=1,
        parts=parts,
        pitch=layout.pitch,
        width=blocks.width,
        layer_count=len(blocks.starts) - 1,
        degrees=np.diff(blocks.starts),
        block_count=block_count,
        accumulator=_accumulator(layout) if blocks.is_accumulated else None,
        orders=layout.orders(),
        half=simd.rows(0, dtype, lanes // 2),
        slot_count=len(starts),
        slot_starts=starts,
        slot_masks=slot_masks,
        slot_bits=simd.packed(is_own[:, :lanes]).reshape(-1),
        last_part_bits=int(simd.packed(is_own[:, -lanes:].any(axis=0))[0]),
        frames=np.zeros(len(starts), np.int64),
        # A slot's vector starts before its column does, and a last part ends after it.
        staged=np.zeros(code.checks.n + overrun * lanes, dtype),
        cells=np.zeros(cell_count, dtype),
        channel=int(layout.place(_CHANNEL, 0)),
        messages=simd.rows(block_count * parts, dtype, lanes),
        zero_messages=simd.rows(int(np.diff(blocks.starts).max()), dtype, lanes),
        prepared=simd.rows(3 * parts, dtype, lanes),
        output_vectors=output_vectors,
        words=words,
        payload=simd.packed(is_payload).reshape(-1),
        codeword=np.zeros(words + 1, np.int64),
        scratch=np.zeros(words + 1, np.int64),
    )
