"""A checksum of a Python kernel, which tells two kernels of one name apart."""

import functools
import hashlib
import types
from collections.abc import Iterator

import numpy as np

PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """It, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _contents(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # Its variable has no value yet.
        return None


def _parts(thing: object) -> tuple[object, list[object]]:
    """What is plain about it, and the objects on which its behaviour depends."""
    thing = getattr(thing, "py_func", thing)  # Numba keeps a compiled function's source there.
    match thing:
        case types.FunctionType():
            names = [name for code in _codes(thing.__code__) for name in code.co_names]
            used = [thing.__globals__.get(name) for name in names]
            cells = map(_contents, thing.__closure__ or ())
            return "", [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *cells, *used]
        case types.CodeType():
            return (thing.co_code, thing.co_names), list(thing.co_consts)
        case types.MethodType():
            return "", [thing.__func__, thing.__self__]
        case functools.partial():
            return "", [thing.func, thing.args, thing.keywords]
        case types.ModuleType() | types.BuiltinFunctionType() | np.ufunc():
            return thing.__name__, []
        case list() | tuple():
            return "", list(thing)
        case dict():
            return "", list(thing.items())
        case type():
            return thing.__name__, [v for v in vars(thing).values() if callable(v)]
    if isinstance(thing, PLAIN):
        return thing, []
    return "", [type(thing), getattr(thing, "__dict__", None)]


def fingerprint(kernel: object) -> str:
    """It covers the kernel's code and the Python functions and constants that it refers to."""
    digest = hashlib.sha256()
    seen: dict[int, object] = {}  # It keeps them alive, so that no other object gets their id.
    waiting = [kernel]
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, PLAIN) or id(thing) not in seen:
            seen[id(thing)] = thing
            plain, more = _parts(thing)
            digest.update(repr(plain).encode(errors="backslashreplace"))
            waiting += more
    return digest.hexdigest()[:16]
