"""Named tuples that compiled code passes by reference.

Numba passes a tuple by value, and an array in it as seven words. A call that takes a `Problem` would have some 200
arguments, which makes it slow to compile and slow to run. Here the tuple is unpacked once, when Python calls a kernel,
and the kernel's parts hand on one pointer. Compiled code can read such a tuple's fields. It cannot make one, and must
not return a view of one of its arrays.
"""

import zlib
from typing import Any, TypeVar

from numba import typeof, types
from numba.core.cgutils import alloca_once, gep_inbounds
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)


def by_reference(tuple_class: Class) -> Class:
    """Have kernels take the instances of a named tuple by reference."""

    def reference_to(value: Any, _: object) -> Reference:
        return Reference(types.NamedTuple([typeof(field) for field in value], tuple_class))

    typeof_impl.register(tuple_class)(reference_to)
    return tuple_class


class Reference(types.Type):  # type: ignore[misc]
    """Numba's type for a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        # Compiled functions are told apart by the names of their arguments' types.
        super().__init__(f"{target.instance_class.__name__}{zlib.crc32(str(target).encode())}")

    @property
    def key(self) -> Any:
        return self.target


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unpack(reference: Reference, value: Any, call: Any) -> Any:
    """The unpacked tuple lies on the stack of the call from Python. It borrows its arrays, which outlast that call."""
    builder = call.builder
    pointer = alloca_once(builder, call.context.get_value_type(reference.target))
    borrowing = call.context.subtarget(enable_nrt=False).get_python_api(builder)
    fields = []
    for place, field_type in enumerate(reference.target):
        fields.append(borrowing.to_native_value(field_type, borrowing.tuple_getitem(value, place)))
        builder.store(fields[-1].value, gep_inbounds(builder, pointer, 0, place))

    def release() -> None:
        for field in fields:
            if field.cleanup:
                field.cleanup()

    return NativeValue(pointer, cleanup=release)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    field = builder.load(gep_inbounds(builder, pointer, 0, place))
    # A tuple never changes, so the compiler may keep its fields in registers.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
