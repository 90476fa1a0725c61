"""What only `Lanes` of eight words can do: end early, and count their bits."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eegrec.kernels.simd.lanes import _WORDS, _address, _call, _LanesType, _repeated

_LANES = _LanesType(types.uint64)


def _named(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@intrinsic
def load_before(typing_context: Any, array: Any, start: Any, stop: Any) -> Any:
    """As `load`, but the words from `array.flat[stop]` on are not read, and count as empty."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left = _repeated(builder, _WORDS, builder.sub(args[2], args[1]))
        wanted = builder.icmp_signed("<", _WORDS(list(range(8))), left)
        address, align = _address(context, builder, signature, args, _WORDS), ir.IntType(32)(8)
        name = "llvm.masked.load.v8i64.p0"
        return _named(builder, name, _WORDS, address, align, wanted, _WORDS(None))

    return _LANES(array, types.intp, types.intp), emit


@intrinsic
def popcounts(typing_context: Any, words: Any) -> Any:
    """The number of set bits in every lane."""
    return _LANES(_LANES), lambda context, builder, signature, args: _call(builder, "ctpop", *args)


@intrinsic
def summed(typing_context: Any, words: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _named(builder, "llvm.vector.reduce.add.v8i64", _WORDS.element, *args)

    return types.int64(_LANES), emit
