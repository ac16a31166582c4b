"""Two changes to how numba makes code for this package's kernels, which halve the time to compile them."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.extending import models, register_model


class _WholeTuple(models.TupleModel):
    """Passes a named tuple as one value.

    numba takes a tuple apart at each call and builds it again in the callee. For a kernel's tables, that is more code
    than all the rest.
    """

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


@register_model(types.NamedTuple)
def _tuple_model(manager: Any, kind: Any) -> Any:
    """Other packages' tuples keep numba's own model."""
    is_ours = kind.instance_class.__module__.startswith("npvopt.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


class _Piece(codegen.JITCodeLibrary):
    """The code of a function that only kernels call.

    numba would optimise it and make machine code of it, and again in each caller up to the kernel. Once is enough.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba asks for it only to tie machine code to Python objects, of which kernels use none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class PieceCompiler(compiler.Compiler):
    """numba's compiler, for a function that only kernels call."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _Piece(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)
