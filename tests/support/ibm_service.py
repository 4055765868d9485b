"""A stand-in for IBM's servers. The service, backend, Sampler and job classes above it are the client's own.

It replaces `RuntimeClient`, the layer that speaks HTTP, and keeps jobs in a folder, so that processes share them.
"""

import json
import os
import signal
import socket
from collections import deque
from pathlib import Path

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Executor, fake_provider, qiskit_runtime_service
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.accounts.account import Account
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from qdsl.running import budget
from qdsl.running.backends import billing, ibm, pacing

TOKEN = "not-a-real-key-0123456789"
INSTANCES = [f"crn:v1:bluemix:public:quantum-computing:us-east:a/test:{name}::" for name in ("empty", "used")]
# Each device copies a fake's snapshot: its name, qubits and queue length.
DEVICES = {"ibm_small": ("manila", 5, 1), "ibm_rzz": ("fractional", 5, 2), "ibm_large": ("guadalupe", 16, 9)}
WIDE_DEVICE = {"ibm_wide": ("fez", 156, 20)}


def forbid_network(patch):
    """Returns the list of attempts, since the code under test may swallow the exception. None reaches the system."""
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise AssertionError(f"a test tried to use the network: {arguments}")

    patch.setattr(socket.socket, "connect", refuse)
    patch.setattr(socket.socket, "connect_ex", refuse)
    patch.setattr(socket, "getaddrinfo", refuse)
    return attempts


class Clock:
    """In place of the `time` module, so that nothing waits."""

    def __init__(self):
        self.now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


class Cloud:
    def __init__(self, folder, patch):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.state = {"status": "Completed"}
        self.devices = dict(DEVICES)
        self.online = True
        self.keeps_results = True
        self.arrivals = 1  # of each submission, which the client may retry
        self.faults = {}  # from a request's name to an exception, or to "kill"
        self.faults_from = 0  # the number of jobs that must have arrived before they strike
        self.failing = set()  # the numbers of the jobs that end in an error
        self.usage = 3  # the QPU seconds that each job takes
        self.usage_record = lambda seconds: {"status": "complete", "qpu_charge_time_seconds": seconds}
        self.usage_lag = self.queue_seconds = 0  # after a job ends; before it starts, unless its session is active
        self.refusals = {}  # from a request's name to the HTTP statuses of its next answers
        self.submissions, self.too_fast = [], 0  # the times of those taken, and how many the rate limit turned down
        self.sessions = {}
        self.clock = Clock()
        for module in (billing, budget, ibm, pacing):
            patch.setattr(module, "time", self.clock)
        patch.setattr(pacing, "_submitted", deque(maxlen=pacing.SUBMISSIONS_IN_A_WINDOW))
        self.dead_qubits, self.error_scale = set(), 1.0  # a recalibration
        instances = [{"crn": crn, "plan": "open", "name": crn, "tags": [], "pricing_type": "free"} for crn in INSTANCES]
        patch.setattr(qiskit_runtime_service, "RuntimeClient", lambda params: Client(self, params.instance))
        patch.setattr(Account, "list_instances", lambda _: self.reach("sign_in") or instances)
        patch.setattr(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(self.folder / "accounts.json"))
        for name in [name for name in os.environ if name.startswith("QISKIT_IBM_")]:
            patch.delenv(name)
        patch.setenv("QISKIT_IBM_TOKEN", TOKEN)

    @property
    def jobs(self):
        paths = sorted(self.folder.glob("job-*"), key=lambda path: (len(path.name), path.name))
        return [json.loads(path.read_text()) for path in paths]

    def reach(self, request):
        if self.faults_from and len(list(self.folder.glob("job-*"))) < self.faults_from:
            return
        if (fault := self.faults.get(request)) == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault:
            raise fault
        if statuses := self.refusals.get(request):
            raise RequestsApiError(f"turned down, with {TOKEN}", statuses.pop(0))

    @property
    def billed(self):
        """For jobs outside a session."""
        return sum(map(self.usage_of, self.jobs))

    def session_seconds(self, session_id):
        starts = [job["start"] for job in self.jobs if job["session_id"] == session_id]
        return max(0, self.clock.now - min(starts, default=self.clock.now))

    def state_of(self, job):
        if (self.queue_seconds or job["session_id"]) and self.clock.now < job["start"] + self.usage_of(job):
            return {"status": "Queued" if self.clock.now < job["start"] else "Running"}
        if self.usage and self.usage > (job["most_seconds"] or self.usage):
            return {"status": "Cancelled", "reason": "ran too long", "reason_code": 1305}
        if int(job["id"].removeprefix("job-")) in self.failing:
            return {"status": "Failed", "reason": "the control system failed"}
        return self.state

    def usage_of(self, job):
        return self.usage and min(self.usage, job["most_seconds"] or self.usage)


def program_of(job):
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[job["params"]["schema_version"]]
    return converter.decoder(converter.model.model_validate(job["params"]))[0]


class Client:
    def __init__(self, cloud, instance):
        self.cloud, self._instance = cloud, instance

    def list_backends(self, include_mocks=False):
        self.cloud.reach("list_backends")
        status = {"name": "online" if self.cloud.online else "offline"}
        return [
            {"name": name, "qubits": qubits, "queue_length": queue, "status": status}
            for name, (_, qubits, queue) in self.cloud.devices.items()
            if self._instance == INSTANCES[1]
        ]

    def _snapshot(self, kind, name):
        fake = self.cloud.devices[name][0]
        path = Path(fake_provider.__file__).parent / "backends" / fake / f"{kind}_{fake}.json"
        return json.loads(path.read_text()) | {"backend_name": name}

    def backend_configuration(self, backend_name, refresh=False, calibration_id=None):
        self.cloud.reach("configuration")
        return self._snapshot("conf", backend_name)

    def backend_properties(self, backend_name, datetime=None, calibration_id=None):
        self.cloud.reach("properties")
        properties = self._snapshot("props", backend_name)
        for gate in properties["gates"]:
            for entry in gate["parameters"]:
                if entry["name"] == "gate_error":
                    is_dead = self.cloud.dead_qubits.intersection(gate["qubits"])
                    entry["value"] = 1.0 if is_dead else min(1.0, entry["value"] * self.cloud.error_scale)
        if self.cloud.dead_qubits or self.cloud.error_scale != 1:
            properties["last_update_date"] = "2030-01-01T00:00:00+00:00"
        return properties

    def backend_status(self, backend_name):
        status = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": backend_name, "backend_version": "1.0.0", **status}

    def cloud_usage(self):
        return {}

    def program_run(self, program_id, backend_name, params, job_tags, max_execution_time=None, session_id=None, **_):
        cloud, now = self.cloud, self.cloud.clock.now
        cloud.reach("submit")
        if sum(now - each < 60 - 1e-9 for each in cloud.submissions) >= 5:
            cloud.too_fast += 1
            raise RequestsApiError("too many requests", 429)
        cloud.submissions.append(now)
        start = now + (0 if session_id and cloud.session_seconds(session_id) else cloud.queue_seconds)
        for _attempt in range(self.cloud.arrivals):
            job = {"id": f"job-{len(self.cloud.jobs)}", "backend": backend_name, "program": {"id": program_id}}
            job |= {"tags": job_tags, "params": params, "instance": self._instance, "most_seconds": max_execution_time}
            job |= {"session_id": session_id, "start": start}
            (self.cloud.folder / job["id"]).write_text(json.dumps(job))
        self.cloud.reach("confirm")
        return job

    def _own_jobs(self):
        return [job for job in self.cloud.jobs if job["instance"] == self._instance]

    def job_get(self, job_id, exclude_params=True):
        self.cloud.reach("status")
        for job in self._own_jobs():
            if job["id"] == job_id:
                return job | {"state": self.cloud.state_of(job)}
        raise RequestsApiError("not found", 404)

    def job_metadata(self, job_id):
        self.cloud.reach("usage")
        (job,) = [job for job in self._own_jobs() if job["id"] == job_id]
        if self.cloud.usage_lag and self.cloud.clock.now < job["start"] + self.cloud.usage_lag:
            return {"usage": {"status": "pending", "qpu_charge_time_seconds": 0}}
        return {"usage": self.cloud.usage_record(self.cloud.usage_of(job))}

    def create_session(self, backend, instance, max_time, mode):
        self.cloud.sessions[name := f"session-{len(self.cloud.sessions)}"] = {"backend_name": backend, "mode": mode}
        return {"id": name}

    def session_details(self, session_id):
        """With no usage, as while IBM's figure lags."""
        state = "active" if self.cloud.session_seconds(session_id) else "open"
        return {"id": session_id, "state": state, **self.cloud.sessions[session_id]}

    def close_session(self, session_id):
        self.cloud.sessions[session_id]["state"] = "closed"

    def jobs_get(self, job_tags, **_):
        found = [job for job in self._own_jobs() if set(job_tags) <= set(job["tags"])]
        return {"jobs": found, "count": len(found)}

    def job_results(self, job_id):
        self.cloud.reach("results")
        if self.job_get(job_id)["state"]["status"] != "Completed" or not self.cloud.keeps_results:
            return ""
        program = program_of(self.job_get(job_id))
        program._semantic_role = None  # a server returns raw bits, which the client then converts
        for item in program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        # A wide circuit is sampled roughly, as a noisy device would sample it.
        rough = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": 4}
        simulator = AerSimulator(**rough) if self.job_get(job_id)["backend"] in WIDE_DEVICE else AerSimulator()
        result = Executor(simulator, {"simulator": {"seed_simulator": 0}}).run(program).result()
        data = [
            {"results": {name: CompressedTensorModel.from_numpy(bits) for name, bits in item.items()}, "metadata": {}}
            for item in result
        ]
        sent = self.job_get(job_id)["params"]["quantum_program"]
        echoed = {key: sent[key] for key in ("passthrough_data", "semantic_role")}
        return QuantumProgramResultModel(data=data, metadata={"chunk_timing": []}, **echoed).model_dump_json()
