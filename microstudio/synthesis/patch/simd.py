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
