"""Copies of a template side by side, each on a line of good qubits: a partition."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import generate_preset_pass_manager, transpile
from qiskit.circuit import ClassicalRegister, Parameter, QuantumCircuit, QuantumRegister
from qiskit.transpiler import Target
from qiskit.transpiler.exceptions import TranspilerError
from qiskit.transpiler.passes import GateDirection

from qdsl._support.errors import QdslError
from qdsl.compiler.circuits.calibration import error_of, log_fidelity
from qdsl.compiler.circuits.emit import CLASSICAL_REGISTER
from qdsl.compiler.circuits.paths import best_line
from qdsl.compiler.circuits.targets import without_rzz, working_part
from qdsl.compiler.circuits.templates import Template
from qdsl.compiler.circuits.transpiling import ALL_TO_ALL_GATES, check_couplers, check_width

WORST_PARTITION = 2.0  # its expected errors, over those of the best


@dataclass(frozen=True)
class Pack:
    """Partition k is read into the classical bits from k times the template's width."""

    circuit: QuantumCircuit
    partitions: int
    sources: np.ndarray  # for each parameter, a row of its partition and the number of its angle

    def bindings(self, angles: np.ndarray) -> np.ndarray:
        """From a row for each model. Model m is in partition m % partitions, and spare partitions repeat the last."""
        first = np.arange(0, len(angles), self.partitions)[:, None]
        return angles[np.minimum(first + self.sources[:, 0], len(angles) - 1), self.sources[:, 1]]


class Packer:
    """For one calibration of a device."""

    def __init__(self, device: Any, side_by_side: bool) -> None:
        self.device, self.target, self._side_by_side = device, device.target, side_by_side
        self._calibration = _calibration(self.target)
        self._working = without_rzz(working_part(self.target))  # hardware takes `rzz` for some angles only
        self._translator = generate_preset_pass_manager(1, target=self._working, seed_transpiler=0)
        self._translator.init = self._translator.layout = self._translator.routing = None
        self._partitions: dict[Template, list[QuantumCircuit]] = {}
        self._packs: dict[tuple[Template, int], Pack] = {}

    def serves(self, device: Any, side_by_side: bool) -> bool:
        return side_by_side == self._side_by_side and _calibration(device.target) == self._calibration

    def pack(self, template: Template, models: int) -> Pack:
        """On the fewest partitions that take no more bindings than all of them."""
        if template not in self._partitions:
            self._partitions[template] = self._on_lines(template) or [self._anywhere(template)]
        bindings = -(-models // len(self._partitions[template]))
        key = template, -(-models // bindings)
        if key not in self._packs:
            self._packs[key] = self._joined(*key)
        return self._packs[key]

    def _on_lines(self, template: Template) -> list[QuantumCircuit]:
        logical, taken, partitions = _logical(template), set[int](), list[tuple[float, QuantumCircuit]]()
        gates_a_coupler = logical.num_nonlocal_gates() / template.width
        while (self._side_by_side or not partitions) and (
            line := best_line(self._working, template.width, gates_a_coupler, taken=taken)
        ):
            taken.update(line)
            placed = QuantumCircuit(self.target.num_qubits, template.width).compose(logical, line)
            try:
                placed = self._translated(placed)
            except TranspilerError:
                continue
            errors = -log_fidelity(placed, self.target)
            if partitions and errors > WORST_PARTITION * partitions[0][0]:
                break
            partitions.append((errors, placed))
        return [placed for _, placed in partitions]

    def _translated(self, placed: QuantumCircuit) -> QuantumCircuit:
        try:
            return self._translator.run(placed)
        except TranspilerError:  # where couplers have different gates, Qiskit translates only in their own direction
            plain = transpile(placed, basis_gates=ALL_TO_ALL_GATES, optimization_level=0)
            return self._translator.run(GateDirection(self._working.build_coupling_map())(plain))

    def _anywhere(self, template: Template) -> QuantumCircuit:
        """Where the device has no line that long, or lists no couplers."""
        check_width(template.width, self.device)
        if template.width > 1:
            check_couplers(self.device)
        try:
            return transpile(_logical(template), target=self._working, optimization_level=1, seed_transpiler=0)
        except TranspilerError as error:
            cause = f"a small model does not fit {self.device.name}: {error.message}"
            raise QdslError(cause, "lower --max-size, or choose another backend") from None

    def _joined(self, template: Template, count: int) -> Pack:
        partitions, width, sources = (
            self._partitions[template][:count],
            template.width,
            dict[Parameter, tuple[int, int]](),
        )
        numbers = {parameter.name: number for number, parameter in enumerate(_logical(template).parameters)}
        registers = QuantumRegister(partitions[0].num_qubits, "q"), ClassicalRegister(count * width, CLASSICAL_REGISTER)
        circuit = QuantumCircuit(*registers, name="qdsl")
        for partition, placed in enumerate(partitions):
            placed.global_phase = 0  # with `u1` gates it is a sum of all angles, which Qiskit takes minutes to add up
            own = {shared: Parameter(f"{shared.name}_{partition}") for shared in placed.parameters}
            sources |= {renamed: (partition, numbers[shared.name]) for shared, renamed in own.items()}
            clbits = range(partition * width, (partition + 1) * width)
            circuit.compose(placed.assign_parameters(own), clbits=clbits, inplace=True)
        return Pack(circuit, count, np.array([sources[each] for each in circuit.parameters], int).reshape(-1, 2))


def _calibration(target: Target) -> list[Any]:
    """By value, since a target may be changed in place, or fetched again unchanged."""
    gates = [
        (name, qubits, error_of(properties), getattr(properties, "duration", None))
        for name, placements in target.items()
        for qubits, properties in placements.items()
    ]
    return [target.num_qubits, *gates]


@lru_cache(maxsize=256)
def _logical(template: Template) -> QuantumCircuit:
    return template.circuit()
