"""The distance between two neighbourhoods of bytes, in portable LLVM: numba would not vectorise rows this short."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
# The limits on a weight, and on the sum of one lane's, that keep products in 16 bits and sums in 32.
HEAVIEST, HEAVIEST_LANE = 127, 2**32 // 255**2


@intrinsic
def distance(_: Any, values: Any, centre: Any, rows: Any, wanted: Any, weights: Any) -> Any:
    """Σ weights[k, lane] × (values[centre + rows[k] + lane] − wanted[k, lane])², without any check of bounds.

    `rows` is int64, and the other arrays are contiguous uint8. See `HEAVIEST` and `HEAVIEST_LANE` for `weights`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, rows, wanted, weights = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 3, 4)
        )
        narrow, short, wide, longs = (ir.VectorType(ir.IntType(bits), LANES) for bits in (8, 16, 32, 64))

        def load(array: Any, offset: Any) -> Any:
            return builder.load(builder.bitcast(builder.gep(array.data, [offset]), narrow.as_pointer()), align=1)

        total = cgutils.alloca_once_value(builder, wide(None))
        with cgutils.for_range(builder, rows.nitems) as loop:
            at = builder.mul(loop.index, loop.index.type(LANES))
            found = load(values, builder.add(arguments[1], builder.load(builder.gep(rows.data, [loop.index]))))
            difference = builder.sub(builder.zext(found, short), builder.zext(load(wanted, at), short))
            weighted = builder.mul(difference, builder.zext(load(weights, at), short))
            square = builder.mul(builder.sext(weighted, wide), builder.sext(difference, wide))
            builder.store(builder.add(builder.load(total), square), total)
        add_lanes = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(longs.element, [longs]), f"llvm.vector.reduce.add.v{LANES}i64"
        )
        return builder.call(add_lanes, [builder.zext(builder.load(total), longs)])

    return types.int64(values, types.intp, rows, wanted, weights), generate
