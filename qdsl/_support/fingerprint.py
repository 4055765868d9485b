"""A hash of a kernel's source: its code, the code of all that it calls, and the constants that they read.

It reads the loaded code and not the files, so an edit during a run cannot file old machine code under a new name.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

Options = dict[str, Any]  # Numba's
Parts = dict[Callable[..., Any], Options]


def fingerprint(kernel: Callable[..., Any], options: Options, parts: Parts) -> str:
    packages = {__name__.partition(".")[0], kernel.__module__.partition(".")[0]}
    return hashlib.sha256(repr(_Reader(packages, parts).describe((kernel, options))).encode()).hexdigest()


class _Reader:
    """It follows names within these packages. A library's functions are known by their names alone."""

    def __init__(self, packages: set[str], parts: Parts) -> None:
        self._packages, self._parts, self._seen = packages, parts, set[Any]()

    def describe(self, value: Any) -> Any:
        match value:
            case FunctionType() | type():
                is_new = value not in self._seen and self._is_ours(value.__module__)
                self._seen.add(value)
                return value.__module__, value.__qualname__, is_new and self._definition(value)
            case CodeType():
                names = value.co_names, value.co_varnames, value.co_argcount
                return value.co_code, value.co_exceptiontable, names, self.describe(value.co_consts)
            case ModuleType():
                return value.__name__
            case dict():
                return self.describe(list(value.items()))
            case tuple() | list():
                return getattr(value, "_fields", ()), [self.describe(each) for each in value]
            case set() | frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                return repr(value.dtype), value.shape, value.tobytes()
        if callable(value) and hasattr(value, "__wrapped__"):  # another kernel, or an intrinsic
            return self.describe((value.__wrapped__, getattr(value, "options", None)))
        return repr(value)

    def _definition(self, value: Any) -> Any:
        if isinstance(value, type):
            methods = [each for each in vars(value).values() if isinstance(each, FunctionType)]
            return self.describe((getattr(value, "_fields", ()), getattr(value, "_field_defaults", ()), methods))
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        read = list(self._read(value.__globals__, sorted(set(_names(value.__code__))), set()))
        defaults = value.__defaults__, value.__kwdefaults__
        return self.describe((value.__code__, defaults, self._parts.get(value), enclosed, read))

    def _read(self, scope: dict[str, Any], names: list[str], entered: set[ModuleType]) -> Iterator[tuple[str, Any]]:
        """What these names mean in a scope, and in any of our modules that they name."""
        for name in filter(scope.__contains__, names):
            yield name, (value := scope[name])
            if isinstance(value, ModuleType) and self._is_ours(value.__name__) and value not in entered:
                yield from self._read(vars(value), names, entered | {value})

    def _is_ours(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] in self._packages


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
