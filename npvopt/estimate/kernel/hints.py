"""A hint to the compiler."""

from typing import Any

from llvmlite.ir import FunctionType
from numba import types
from numba.extending import intrinsic


def _rarely(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        truth = context.is_true(builder, value, arguments[0])
        expect = builder.module.declare_intrinsic(
            "llvm.expect", [truth.type], FunctionType(truth.type, [truth.type] * 2)
        )
        return builder.call(expect, [truth, truth.type(0)])

    return types.boolean(value), generate


rarely: Any = intrinsic(_rarely)
"""`bool(value)`, with the code that it guards moved out of the way of the usual case."""
