"""Vector operations on short rows of bytes, in portable LLVM.

numba widens bytes to 64 bits and does not vectorise loops this short, which makes the plain form about ten
times slower. Nothing here checks bounds: arrays are flat and contiguous, and offsets count elements.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROW_BYTES = 32

_BYTE, _SHORT, _INT = ir.IntType(8), ir.IntType(16), ir.IntType(32)


def _vector_at(builder: Any, start: Any, offset: Any, element: Any, lanes: int) -> Any:
    return builder.bitcast(builder.gep(start, [offset]), ir.VectorType(element, lanes).as_pointer())


def _squared_distance(rows: int, lanes: int) -> Any:
    @intrinsic
    def distance(_: Any, a: Any, a_at: Any, a_pitch: Any, b: Any, b_at: Any, b_pitch: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def load(argument: int, row: int) -> Any:
                array, at, pitch = values[argument : argument + 3]
                start = context.make_array(signature.args[argument])(context, builder, array).data
                offset = builder.add(at, builder.mul(pitch, pitch.type(row)))
                loaded = builder.load(_vector_at(builder, start, offset, _BYTE, lanes), align=1)
                return builder.zext(loaded, ir.VectorType(_SHORT, lanes))

            wide = ir.VectorType(_INT, lanes)
            total = wide(None)
            for row in range(rows):
                difference = builder.sext(builder.sub(load(0, row), load(3, row)), wide)
                total = builder.add(total, builder.mul(difference, difference))
            add_lanes = cgutils.get_or_insert_function(
                builder.module, ir.FunctionType(_INT, [wide]), f"llvm.vector.reduce.add.v{lanes}i32"
            )
            return builder.call(add_lanes, [total])

        return types.int32(a, types.intp, types.intp, b, types.intp, types.intp), generate

    return distance


# Sums of squared differences between two blocks: (a, a_at, a_pitch, b, b_at, b_pitch).
distance_8_rows = _squared_distance(8, ROW_BYTES)
distance_4_rows = _squared_distance(4, ROW_BYTES)
distance_4_half_rows = _squared_distance(4, ROW_BYTES // 2)


@intrinsic
def add_weighted_row(_: Any, sums: Any, at: Any, row: Any, row_at: Any, weights: Any, weights_at: Any) -> Any:
    """`sums[at:] += row[row_at:] * weights[weights_at:]` over `ROW_BYTES` lanes: int32, uint8, int32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def pointer(argument: int, element: Any) -> Any:
            start = context.make_array(signature.args[argument])(context, builder, values[argument]).data
            return _vector_at(builder, start, values[argument + 1], element, ROW_BYTES)

        target = pointer(0, _INT)
        widened = builder.zext(builder.load(pointer(2, _BYTE), align=1), ir.VectorType(_INT, ROW_BYTES))
        product = builder.mul(widened, builder.load(pointer(4, _INT), align=4))
        builder.store(builder.add(builder.load(target, align=4), product), target, align=4)
        return context.get_dummy_value()

    return types.void(sums, types.intp, row, types.intp, weights, types.intp), generate


@intrinsic
def load_8_bytes(_: Any, row: Any, at: Any) -> Any:
    """`row[at : at + 8]` as one little-endian integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.bitcast(builder.gep(start, [values[1]]), ir.IntType(64).as_pointer()), align=1)

    return types.int64(row, types.intp), generate


@intrinsic
def equal_16_bytes(_: Any, row: Any, at: Any, value: Any) -> Any:
    """A bit for each of `row[at : at + 16]` that equals the value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, values[0]).data
        loaded = builder.load(_vector_at(builder, start, values[1], _BYTE, 16), align=1)
        first = builder.insert_element(loaded.type(None), builder.trunc(values[2], _BYTE), _INT(0))
        equal = builder.icmp_unsigned("==", loaded, builder.shuffle_vector(first, first, ir.VectorType(_INT, 16)(None)))
        return builder.zext(builder.bitcast(equal, _SHORT), ir.IntType(64))

    return types.int64(row, types.intp, types.intp), generate


@intrinsic
def price_of_flip(_: Any, bits: Any, windows: Any, bins: Any, bins_at: Any, prices: Any, prices_at: Any) -> Any:
    """Σ prices[2 × bins[before]] + prices[2 × bins[after] + 1] over the 4×4 patterns that hold a flipped pixel.

    `bits` is its 7×7 neighbourhood, and `windows` has a bit for each pattern to count: see `volume.moves`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def start(argument: int) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.gep(array.data, [values[argument + 1]])

        number, bins, prices = values[0].type, start(2), start(4)

        def price(pattern: Any, side: int) -> Any:
            index = builder.shl(builder.zext(builder.load(builder.gep(bins, [pattern])), number), number(1))
            return builder.load(builder.gep(prices, [builder.add(index, number(side))]))

        terms = []
        for row in range(4):
            for column in range(4):
                window = builder.and_(builder.lshr(values[0], number(8 * column + row)), number(0x0F0F0F0F))
                pattern = builder.and_(builder.or_(window, builder.lshr(window, number(12))), number(0xFFFF))
                flipped = builder.xor(pattern, number(1 << 3 - row + (0, 8, 4, 12)[3 - column]))
                terms.append(builder.fadd(price(pattern, 0), price(flipped, 1)))

        def total(parts: list[Any]) -> Any:
            return parts[0] if len(parts) == 1 else builder.fadd(total(parts[::2]), total(parts[1::2]))

        result = cgutils.alloca_once_value(builder, total(terms))
        with builder.if_then(builder.icmp_signed("!=", values[1], number(0xFFFF)), likely=False):
            counted = [builder.trunc(builder.lshr(values[1], number(k)), ir.IntType(1)) for k in range(16)]
            builder.store(
                total([builder.select(*pair, pair[1].type(0)) for pair in zip(counted, terms, strict=True)]), result
            )
        return builder.load(result)

    return types.float32(types.int64, types.int64, bins, types.intp, prices, types.intp), generate
