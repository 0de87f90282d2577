"""Tiles: runs of columns that stay in the vector registers while all of their terms are added.

numba has no vector type, and its loops would store the sum after every few terms. A tile is a plain
LLVM vector, which the compiler cuts into the registers of whichever processor it runs on.
Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from chirptrack.compiled import kernel_using

MARGIN = 128
"""The most columns in a tile. With this many to spare at each end, one can be loaded from any place."""

intrinsic: Any = extending.intrinsic  # its stubs count the typing context among a caller's arguments


def tile_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `kernel`, for a function that uses this module, directly or through another kernel."""
    return kernel_using(__file__)(function)


class _Tile(types.Type):
    """Integers that wrap around: 256 bytes of them at most, which is half of AVX2's registers."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = min(MARGIN, 2048 // dtype.bitwidth)
        super().__init__(f"Tile({dtype})")


@register_model(_Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _Tile) -> None:
        super().__init__(manager, tile, ir.VectorType(ir.IntType(tile.dtype.bitwidth), tile.lanes))


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    """Code for a vector that has one value, cut to the lanes' width, in every lane."""
    value = value if value.type == vector.element else builder.trunc(value, vector.element)
    single = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), vector.count)(None))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    """Code for the address of a vector that starts at a flat index of a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def tile_lanes(_: Any, array: Any) -> Any:
    """The columns in a tile of the array's type."""
    return types.int64(array), lambda *_: ir.IntType(64)(_Tile(array.dtype).lanes)


@intrinsic
def constant_tile(_: Any, like: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, values[1], context.get_value_type(signature.return_type))

    return _Tile(like.dtype)(like, types.int64), build


@intrinsic
def add_to_tile(_: Any, tile: Any, source: Any, index: Any) -> Any:
    """tile + source.flat[index : index + lanes]."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total, array, at = values
        return builder.add(
            total, builder.load(_pointer(context, builder, source, array, at, total.type), align=1)
        )

    return tile(tile, source, types.int64), build


@intrinsic
def add_part_to_tile(_: Any, tile: Any, source: Any, index: Any, start: Any, stop: Any, final: Any) -> Any:
    """As `add_to_tile`, but the lanes before `start` add nothing, and those from `stop` on add `final`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total, array, at = values[:3]
        vector = total.type
        begin, end, last = (_repeat(builder, value, vector) for value in values[3:])
        lane = vector(list(range(vector.count)))
        term = builder.load(_pointer(context, builder, source, array, at, vector), align=1)
        term = builder.select(builder.icmp_unsigned("<", lane, end), term, last)
        return builder.add(total, builder.select(builder.icmp_unsigned("<", lane, begin), vector(None), term))

    return tile(tile, source, *[types.int64] * 4), build


@intrinsic
def store_tile(_: Any, tile: Any, out: Any, index: Any, unit: Any) -> Any:
    """out.flat[index : index + lanes] = tile, times `unit` if `out` holds floats."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        total, array, at, factor = values
        if out.dtype == types.float32:
            floats = ir.VectorType(ir.FloatType(), tile.lanes)
            total = builder.fmul(builder.sitofp(total, floats), _repeat(builder, factor, floats))
        builder.store(total, _pointer(context, builder, out, array, at, total.type), align=1)

    return types.none(tile, out, types.int64, types.float32), build


SCAN_LANES = 32
"""The steps that `scan_difference` takes at a time."""


@intrinsic
def scan_difference(_: Any, plus: Any, minus: Any, out: Any, index: Any, total: Any) -> Any:
    """Continue the running sum of the bytes plus - minus from `total`, and return where it ends.

    out[index + i] gets the sum before step index + i. It takes log2(lanes) shifts and additions.
    """

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        at = values[3]
        narrow = ir.VectorType(ir.IntType(8), SCAN_LANES)
        wide = ir.VectorType(ir.IntType(out.dtype.bitwidth), SCAN_LANES)
        places = ir.VectorType(ir.IntType(32), SCAN_LANES)
        added, taken = (
            builder.zext(builder.load(_pointer(context, builder, kind, array, at, narrow), align=1), wide)
            for kind, array in zip((plus, minus), values, strict=False)
        )
        sums = steps = builder.sub(added, taken)
        for level in range(SCAN_LANES.bit_length() - 1):
            later = places([SCAN_LANES + lane - 2**level for lane in range(SCAN_LANES)])
            sums = builder.add(sums, builder.shuffle_vector(wide(None), sums, later))
        before = builder.add(builder.sub(sums, steps), _repeat(builder, values[4], wide))
        builder.store(before, _pointer(context, builder, out, values[2], at, wide), align=1)
        gained = builder.extract_element(sums, ir.IntType(32)(SCAN_LANES - 1))
        return builder.add(values[4], builder.zext(gained, ir.IntType(64)))

    return types.int64(plus, minus, out, types.int64, types.int64), build
