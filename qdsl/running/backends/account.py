"""The user's IBM account and its devices. No token leaves this file, not even inside an error."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.exceptions import IBMInputValueError
from qiskit_ibm_runtime.utils.default_session import get_cm_session

from qdsl._support import progress
from qdsl._support.errors import BackendError, LimitError, QdslError, suggest

CHECK_ACCESS = "check the connection and the account, then try again"
MOST_QUOTED_CHARACTERS = 400
_CREDENTIAL = re.compile(
    r"""(?i)(\bbearer\s+|(?:api_?key|token|password)["']?\s*[=:]\s*["']?|://(?=\S+@))[^\s"'&,@]+"""
)


def connect() -> Any:
    """The service, for the account in the environment or else the saved one."""
    progress.report("Connecting to IBM Quantum")
    with guarded("cannot sign in to IBM Quantum"):
        try:
            return QiskitRuntimeService()
        except AccountNotFoundError:
            raise QdslError(
                "there is no IBM Quantum account on this machine",
                "set QISKIT_IBM_TOKEN, or call QiskitRuntimeService.save_account; --backend fake_fez needs no account",
            ) from None


def find_device(name: str, qubits: int) -> Any:
    """The named device, or for `ibm` the least busy with this many qubits. It has fractional gates if it can."""
    if (session := get_cm_session()) and session.session_id and name in ("ibm", session.backend()):
        return session._backend  # noqa: SLF001  # the client sends the jobs there, and checks them against its gates
    service = connect()
    with guarded("cannot list IBM's devices", service=service):
        if name == "ibm":
            name = _least_busy(service, qubits)
        try:
            return service.backend(name, use_fractional_gates=True)
        except IBMInputValueError:
            return service.backend(name)
        except QiskitBackendNotFoundError:
            known = [device.name for device in service.backends()]
            if not known or name in known:  # the client reports a failed request in the same way
                raise BackendError(f"IBM Quantum does not answer for {name}", CHECK_ACCESS) from None
            raise QdslError(f"your IBM account has no device `{name}`", suggest(name, known)) from None


def _least_busy(service: Any, qubits: int) -> str:
    with suppress(QiskitBackendNotFoundError):
        return service.least_busy(min_num_qubits=qubits).name
    largest = max((device.configuration().n_qubits for device in service.backends()), default=qubits)
    if largest < qubits:
        cause = f"the circuit needs {qubits} qubits and your largest IBM device has {largest}"
        raise LimitError(cause, "make the model smaller")
    raise BackendError("no IBM device that is large enough is online", "try later, or name a device to join its queue")


@contextmanager
def guarded(failure: str, repair: str = CHECK_ACCESS, service: Any = None) -> Iterator[None]:
    """Turn whatever the client raises into one message, and keep tokens out of that and of the client's log."""

    def censor(record: logging.LogRecord) -> bool:
        record.msg, record.args = without_secrets(record.getMessage(), service), None
        record.exc_info = record.exc_text = None
        return True

    handlers = list(logging.getLogger("qiskit_ibm_runtime").handlers)
    for handler in handlers:
        handler.addFilter(censor)
    # Where the log's stream is closed, `logging` would print the error being handled, past the filter.
    shows_own_errors, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    except QdslError:
        raise
    except Exception as error:
        raise BackendError(f"{failure}: {quoted(getattr(error, 'message', error), service)}", repair) from None
    finally:
        logging.raiseExceptions = shows_own_errors
        for handler in handlers:
            handler.removeFilter(censor)


def quoted(reason: object, service: Any) -> str:
    """The service's words, on one line."""
    return " ".join(without_secrets(str(reason), service).split())[:MOST_QUOTED_CHARACTERS] or type(reason).__name__


def without_secrets(text: str, service: Any) -> str:
    tokens = [os.environ.get("QISKIT_IBM_TOKEN")]
    with suppress(Exception):  # the accounts may be what is broken
        accounts = [service.active_account()] if service else QiskitRuntimeService.saved_accounts().values()
        tokens += [account.get("token") for account in accounts]
    for token in filter(None, tokens):
        text = text.replace(str(token).strip() or "\0", "***")
    return _CREDENTIAL.sub(r"\1***", text)
