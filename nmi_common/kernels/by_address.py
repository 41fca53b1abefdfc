"""Hand a kernel its state by address.

On every call numba takes a named tuple apart again, array by array, which costs as much as a
block's arithmetic. Here the tuple is written out once, as words, and the call only loads those.
This uses numba's internals, so setup.py bounds its version.
"""

import struct
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array


class _TupleByAddress(types.NamedTuple):  # type: ignore[misc]
    def __init__(self, members: Any, tuple_class: type) -> None:
        super().__init__(members, tuple_class)
        self.name = f"by address {self.name}"  # type: ignore[has-type]


register_model(_TupleByAddress)(models.TupleModel)


class StateAddress(int):
    """The address of a named tuple's words. It keeps the tuple alive, and shares its arrays."""

    numba_type: Any
    _kept: tuple[Any, ...]

    def __new__(cls, state: tuple[Any, ...]) -> "StateAddress":
        """Write out a named tuple of arrays, numbers and other such tuples."""
        words = np.frombuffer(b"".join(_words(state)), np.int64).copy()
        address = super().__new__(cls, words.ctypes.data)
        address.numba_type = _TupleByAddress(tuple(map(numba.typeof, state)), type(state))
        address._kept = state, words
        return address


def _words(value: Any) -> Iterator[bytes]:
    if isinstance(value, tuple):
        for member in value:
            yield from _words(member)
    elif isinstance(value, np.ndarray):
        yield struct.pack(f"{1 + 2 * value.ndim}q", value.ctypes.data, *value.shape, *value.strides)
    else:
        yield np.asarray(value).tobytes().ljust(8, b"\0")


@unbox(_TupleByAddress)  # type: ignore[untyped-decorator]
def _unbox(tuple_type: Any, address: Any, call: Any) -> Any:
    context, builder = call.context, call.builder
    first, offsets = call.pyapi.long_as_voidptr(address), iter(range(0, 1 << 30, 8))

    def word(as_type: Any) -> Any:
        return cgutils.pointer_add(builder, first, next(offsets), as_type.as_pointer())

    def load(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [load(member) for member in kind])
        if not isinstance(kind, types.Array):
            return context.unpack_value(builder, kind, word(context.get_data_type(kind)))
        item, array = context.get_data_type(kind.dtype), context.make_array(kind)(context, builder)
        data = builder.load(word(item.as_pointer()))
        shape, strides = ([load(types.intp) for _ in range(kind.ndim)] for _ in range(2))
        populate_array(array, data, shape, strides, context.get_abi_sizeof(item), meminfo=None)
        return array._getvalue()

    return NativeValue(load(tuple_type))
