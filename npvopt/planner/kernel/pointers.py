"""Lets kernels pass a named tuple of arrays as one pointer.

numba passes and copies a tuple field by field, seven words for each array. With the planner's tuples that slows
both compiling and each call. Attributes are read through a pointer as from the tuple itself.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Pointer(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"PointerTo{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Pointer)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: _Pointer) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:  # type: ignore[override]
        return pointer.target[pointer.target.fields.index(name)]


@lower_getattr_generic(_Pointer)
def _read_field(context: Any, builder: Any, pointer: _Pointer, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, pointer.target.fields.index(name)))


def _pointer_to(typing_context: Any, target: Any) -> Any:
    """A pointer to a copy of a named tuple, which lasts until the calling kernel returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Pointer(target)(target), generate


pointer_to: Any = intrinsic(_pointer_to)
