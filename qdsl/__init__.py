"""qdsl compiles optimisation models to quantum circuits, and decodes their samples."""

from importlib import import_module
from typing import TYPE_CHECKING

from qdsl._support.errors import BackendError, InfeasibleError, QdslError
from qdsl._support.version import __version__ as __version__
from qdsl._support.warning import QdslWarning

if TYPE_CHECKING:
    from qdsl._support.progress import Step
    from qdsl.api.fetching import fetch
    from qdsl.api.keywords import CompileOptions, SolveOptions, StudyOptions
    from qdsl.api.loading import load, parse
    from qdsl.api.program import Program, compile
    from qdsl.api.result import Result
    from qdsl.api.solving import solve
    from qdsl.api.studying import Study, study
    from qdsl.compiler.ir.angles import Angles
    from qdsl.formats import read_data
    from qdsl.formats.qiskit_problem import from_qiskit
    from qdsl.model.model import Model

__all__ = [
    "Angles",
    "BackendError",
    "CompileOptions",
    "InfeasibleError",
    "Model",
    "Program",
    "QdslError",
    "QdslWarning",
    "Result",
    "SolveOptions",
    "Step",
    "Study",
    "StudyOptions",
    "compile",
    "fetch",
    "from_qiskit",
    "load",
    "parse",
    "read_data",
    "solve",
    "study",
]

# Loaded on first use, so that `qdsl --help` starts at once.
_HOMES = {
    "Angles": "qdsl.compiler.ir.angles",
    "CompileOptions": "qdsl.api.keywords",
    "Model": "qdsl.model.model",
    "Program": "qdsl.api.program",
    "Result": "qdsl.api.result",
    "SolveOptions": "qdsl.api.keywords",
    "Step": "qdsl._support.progress",
    "Study": "qdsl.api.studying",
    "StudyOptions": "qdsl.api.keywords",
    "compile": "qdsl.api.program",
    "fetch": "qdsl.api.fetching",
    "from_qiskit": "qdsl.formats.qiskit_problem",
    "load": "qdsl.api.loading",
    "parse": "qdsl.api.loading",
    "read_data": "qdsl.formats",
    "solve": "qdsl.api.solving",
    "study": "qdsl.api.studying",
}


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'qdsl' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
