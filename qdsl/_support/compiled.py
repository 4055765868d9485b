"""The one way to compile a function with Numba, which is imported only when a kernel first runs.

- `@kernel` is called from Python, or from another kernel. Its machine code is cached on disk.
- `@part` is called from kernels and other parts, and allocates nothing. In Python it stays the plain function.
- `@inlined` is a part that is too short to be worth a call.

Each also takes `fastmath`. The default lets a product and a sum fuse. With False, results are Python's to the last bit.
"""

from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, TypeVar, overload

from qdsl._support import deadline

FastMath = bool | set[str]  # LLVM's flags, or all or none of them
FUSED: FastMath = {"contract"}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PART_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True}  # no reference counts, and no way in from Python

parts: dict[Callable[..., Any], dict[str, Any]] = {}  # with Numba's options for each


class Kernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.plain, self.options = function, options  # `plain` needs no compiling, and suits a small job
        self._dispatcher: Any = None
        update_wrapper(self, function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    def __reduce__(self) -> str:
        return self.plain.__qualname__

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            with deadline.paused():
                from qdsl._support.dispatch import dispatcher_of

                self._dispatcher = self._dispatcher or dispatcher_of(self.plain, self.options, parts)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """How Numba sees this kernel in another that calls it."""
        from numba import typeof

        return typeof(self.dispatcher)


@overload
def kernel(function: Callable[..., Any], /) -> Kernel: ...
@overload
def kernel(*, fastmath: FastMath = FUSED, allocates: bool = True) -> Callable[[Callable[..., Any]], Kernel]: ...
def kernel(function: Any = None, /, *, fastmath: FastMath = FUSED, allocates: bool = True) -> Any:
    """One that allocates nothing can say so, and then skips the reference counting of its arrays."""
    decorate = partial(Kernel, options={"fastmath": fastmath, "_nrt": allocates, "forceinline": False})
    return decorate(function) if function else decorate


@overload
def part(function: _Function, /) -> _Function: ...
@overload
def part(*, fastmath: FastMath) -> Callable[[_Function], _Function]: ...
def part(function: Any = None, /, *, fastmath: FastMath = FUSED) -> Any:
    return _register(function, {"fastmath": fastmath, "forceinline": False})


@overload
def inlined(function: _Function, /) -> _Function: ...
@overload
def inlined(*, fastmath: FastMath) -> Callable[[_Function], _Function]: ...
def inlined(function: Any = None, /, *, fastmath: FastMath = FUSED) -> Any:
    return _register(function, {"fastmath": fastmath, "forceinline": True})


def _register(function: Any, options: dict[str, Any]) -> Any:
    if function is None:
        return partial(_register, options=options)
    parts[function] = _PART_OPTIONS | options
    return function
