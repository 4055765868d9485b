"""Numba's side of `compiled.py`: the only module that leans on Numba's internals."""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core import config, serialize, types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult, Flags
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import infer_global
from numba.misc.appdirs import user_cache_dir

from qdsl._support import collector, deadline
from qdsl._support.errors import QdslError
from qdsl._support.files import write_files
from qdsl._support.fingerprint import Options, Parts, fingerprint

COMPILING = "Compiling for this machine. Later runs reuse the code, and a time limit does not count the wait"

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_DEFAULT_FLAGS = Flags().values()
_settings: Any = config  # it makes its names as it loads, so type checkers see none
_known_parts: dict[Callable[..., Any], "_Dispatcher"] = {}


def dispatcher_of(function: Callable[..., Any], options: Options, parts: Parts) -> Any:
    if _settings.DISABLE_JIT:
        return function
    dispatcher: Any = _Dispatcher(function, {}, _OPTIONS | options, _Compiler)
    dispatcher._cache = _DiskCache(function, options, parts)  # noqa: SLF001
    return dispatcher


class _Dispatcher(CPUDispatcher):
    def _compile_for_args(self, *arguments: Any, **named: Any) -> Any:
        with deadline.paused(), collector.paused():
            return super()._compile_for_args(*arguments, **named)  # type: ignore[misc]

    def get_call_template(self, arguments: Any, named: Any) -> Any:
        """Numba would compile a function anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, arguments)), named)


class _Flags(Flags):
    def values(self) -> dict[str, Any]:
        """Type inference compares flags at each operator, and Numba reads them one property at a time."""
        return _DEFAULT_FLAGS | self._values


class _Compiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags = _Flags(self.state.flags)


class _PartCompiler(_Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class _PartLibrary(JITCodeLibrary):
    """A part stays LLVM IR, which is optimised and made machine code once, inside its kernel.

    Numba would do both for each part with all that it calls, and so again at every level of the calls.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to hold an environment

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _DiskCache(NullCache):
    """One file for each signature, named by a hash of all that its code depends on, and of no path or date.

    Numba's own cache watches the kernel's file alone, and so misses a change to anything that the kernel calls.
    """

    def __init__(self, function: Callable[..., Any], options: Options, parts: Parts) -> None:
        self._function, self._options, self._parts = function, options, parts

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context):
            with suppress(OSError):
                content = path.read_bytes()
                if content[:32] == hashlib.sha256(content[32:]).digest():  # a damaged file is made again
                    return CompileResult._rebuild(context, *pickle.loads(content[32:]))  # noqa: S301, SLF001
        _announce()
        _introduce(self._parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """In the first folder that takes it. If none does, the kernel runs uncached."""
        if result.library.has_dynamic_globals:  # addresses, which hold in this process alone
            return
        content = serialize.dumps(result._reduce())  # noqa: SLF001
        for path in self._paths(signature, result.target_context):
            with suppress(OSError, QdslError):
                path.parent.mkdir(parents=True, exist_ok=True)
                write_files({path: hashlib.sha256(content).digest() + content})
                return

    @cached_property
    def _source(self) -> str:
        return fingerprint(self._function, self._options, self._parts)

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        tools = sys.version, numba.__version__, np.__version__, _settings.BOUNDSCHECK, _settings.OPT, _OPTIONS
        key = self._source, list(map(_layout, signature)), tools, context.codegen().magic_tuple()
        name = f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.nbc"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen, "qdsl", name)]
        beside = Path(self._function.__code__.co_filename).parent / "__pycache__"
        return [beside / name, Path(user_cache_dir("qdsl", appauthor=False), name)]


def _layout(kind: Any) -> Any:
    """A type's name leaves out a named tuple's fields, whose order the machine code relies on."""
    members = [_layout(member) for member in getattr(kind, "types", ())]
    return str(kind), getattr(kind, "instance_class", None), getattr(kind, "fields", ()), members


@cache
def _announce() -> None:
    logging.getLogger("qdsl").info(COMPILING)


def _introduce(parts: Parts) -> None:
    """Numba's `register_jitable` would compile a part again for each caller whose options differ."""
    for function in parts.keys() - _known_parts.keys():
        _known_parts[function] = _Dispatcher(function, {}, _OPTIONS | parts[function], _PartCompiler)
        infer_global(function, types.Dispatcher(_known_parts[function]))
