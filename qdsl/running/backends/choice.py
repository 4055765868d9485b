"""From the `backend` option to a backend."""

import sys
import warnings
from functools import cache
from typing import Any

from qdsl._support.errors import QdslError, suggest
from qdsl.options.stages import DEFAULT_BOND_LIMIT, SuppressionOptions
from qdsl.running.backends.backend import Backend
from qdsl.running.backends.local import FakeDevice, Ideal, MatrixProduct, OtherDevice

IDEAL = ("auto", "aer", "subspace")


def resolve(
    option: Any, qubits: int = 0, suppression: SuppressionOptions | None = None, bond_limit: int | None = None
) -> Backend:
    """`qubits` is the least size of the device that `ibm` picks."""
    if option is None:
        return Ideal("auto")
    if not isinstance(option, str):
        from qiskit.providers import BackendV2

        if not isinstance(device := device_of(option), BackendV2):
            repair = "give a name, a Qiskit BackendV2, or an IBM Session"
            raise QdslError(f"a {type(option).__name__} is no backend", repair)
        session = None if device is option else option
        return _hardware(device, suppression, session) if is_ibm(device) else _local(device)
    name = option.lower()
    if name in IDEAL:
        return Ideal(name)
    if name == MatrixProduct.name:
        return MatrixProduct(bond_limit or DEFAULT_BOND_LIMIT)
    if names_ibm(name):
        from qdsl.running.backends.account import find_device

        return _hardware(find_device(name, qubits), suppression)
    if name not in _fakes():
        known = [*IDEAL, MatrixProduct.name, "ibm", *_fakes()]
        raise QdslError(f"there is no backend `{option}`", suggest(name, known, "try aer, subspace, fake_fez or ibm"))
    return FakeDevice(name, _fake(name))


def names_a_device(option: Any) -> bool:
    """Without signing in to IBM."""
    return names_ibm(option) or is_ibm(option) or resolve(option).device is not None


def names_ibm(option: Any) -> bool:
    return isinstance(option, str) and option.lower().partition("_")[0] == "ibm"


def is_ibm(device: Any) -> bool:
    """Whether this is real hardware. Nobody holds an IBMBackend without having imported its slow package."""
    client = sys.modules.get("qiskit_ibm_runtime")
    return client is not None and isinstance(device_of(device), client.IBMBackend)


def device_of(option: Any) -> Any:
    """The device of a Session or a Batch, and anything else as it is."""
    client = sys.modules.get("qiskit_ibm_runtime")
    # The public `backend()` gives only a name, which would lose the user's choice of gates and calibration.
    return option._backend if client is not None and isinstance(option, client.Session) else option  # noqa: SLF001


def is_fake(device: Any) -> bool:
    return type(device).__module__.startswith("qiskit_ibm_runtime.fake_provider")


def _local(device: Any) -> Backend:
    return FakeDevice(device.name, device) if is_fake(device) else OtherDevice(device.name, device)


def _hardware(device: Any, suppression: SuppressionOptions | None, session: Any = None) -> Backend:
    from qdsl.running.backends.ibm import calibrated

    return calibrated(device, suppression or SuppressionOptions(), session)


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
