"""The type of `Lanes` in Numba and in LLVM, and the code that their operations share."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from eegrec.kernels.simd.compiler import has

WIDE = has("avx512bw")
WIDTH, DOUBLES = 64, 8 if WIDE else 4


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"eegrec.Lanes({dtype})")


VECTORS = {
    types.float32: ir.VectorType(ir.FloatType(), WIDTH),
    types.float64: ir.VectorType(ir.DoubleType(), DOUBLES),
    types.uint8: ir.VectorType(ir.IntType(8), WIDTH),
    types.uint32: ir.VectorType(ir.IntType(32), 8),
    types.uint64: ir.VectorType(ir.IntType(64), 8),
}
WORDS = VECTORS[types.uint64]


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, VECTORS[lanes.dtype])


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """One of LLVM's own functions, by its full name."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def lanewise(builder: Any, name: str, *values: Any) -> Any:
    """One that gives a vector of the kind that it takes."""
    vector = values[0].type
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return call(builder, full_name, vector, *values)


def each_lane(name: str) -> Any:
    """The code of an intrinsic that is just such a function."""
    return lambda context, builder, signature, args: lanewise(builder, name, *args)


def address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    assert signature.args[0].layout == "C"
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def loaded(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    return builder.load(address(context, builder, signature, args, vector), align=1, typ=vector)


def picked(builder: Any, values: Any, lanes: Sequence[int]) -> Any:
    """A vector of these lanes."""
    picks = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(values, values, picks)


def repeated(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))
