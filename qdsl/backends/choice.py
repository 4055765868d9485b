"""From the `backend` option to a backend."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

from qdsl.errors import QdslError, suggest

IDEAL = ("auto", "aer", "subspace")


@dataclass(frozen=True)
class Backend:
    name: str
    device: Any = None  # a BackendV2 to transpile for; ideal simulators take all-to-all gates


def resolve(option: Any) -> Backend:
    if option is None:
        return Backend("auto")
    if not isinstance(option, str):
        from qiskit.providers import BackendV2

        if not isinstance(option, BackendV2):
            raise QdslError(f"a {type(option).__name__} is no backend", "give a name, or a Qiskit BackendV2")
        return Backend(option.name, option)
    name = option.lower()
    if name in IDEAL:
        return Backend(name)
    if name not in _fakes():
        known = [*IDEAL, *_fakes()]
        raise QdslError(f"there is no backend `{option}`", suggest(name, known, "try aer, subspace or fake_fez"))
    return Backend(name, _fake(name))


@cache
def _fakes() -> dict[str, Any]:
    from qiskit_ibm_runtime import fake_provider

    classes = vars(fake_provider).values()
    return {cls.backend_name: cls for cls in classes if isinstance(getattr(cls, "backend_name", None), str)}


@cache
def _fake(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _fakes()[name]()
