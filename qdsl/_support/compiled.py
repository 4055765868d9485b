"""Compiling functions with numba, which is loaded only then."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_unregistered: list[tuple[Callable[..., Any], bool]] = []


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Cached beside the package or, if that is read-only, in the user's cache folder. A full disk goes uncached."""
    from numba import njit

    try:
        dispatcher = njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return njit(nogil=True, **options)(function)
    if store := getattr(dispatcher, "_cache", None):  # numba has no setting for this, and no cache where JIT is off
        store.save_overload = _if_there_is_room(store.save_overload)
    return dispatcher


def _if_there_is_room(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt


def part(function: _Function) -> _Function:
    """Stays plain Python, and may also be called from a function that is `compiled`. It allocates nothing."""
    _unregistered.append((function, False))
    return function


def inlined(function: _Function) -> _Function:
    """A `part` that is too short to be worth a call."""
    _unregistered.append((function, True))
    return function


@cache
def compiled(function: Callable[..., Any]) -> Any:
    """The fast twin of a plain function that allocates nothing, and calls only `part`s."""
    from numba.extending import register_jitable

    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    while _unregistered:
        called, is_inlined = _unregistered.pop()
        register_jitable(**options, forceinline=is_inlined)(called)
    return cached(function, **options)
