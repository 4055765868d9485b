"""A compilation whose circuit leans toward a start, and can be turned toward another without compiling again."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qdsl._support import limits, progress
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.warm_start import Centre, warm_started, warm_states, with_open_turns
from qdsl.compiler.plan.warm import WarmPlan
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.results.angles_for import describe_circuit
from qdsl.running.budget import Metered
from qdsl.running.compilation import Compilation, Design, Modes
from qdsl.simulate.simulator import Simulator
from qdsl.train import stopping
from qdsl.train.warm import train_warm_start

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SHARED = ("model", "options", "backend", "modes", "trials", "given_angles", "start", "warm_plan")


def check_warm_training(options: Options) -> None:
    if options.training.train_on == "backend":
        cause = "a warm start is trained on this machine, and its rounds are what learns from the backend"
        raise QdslError(cause, "leave out --train-on backend, and spend the shots on --rounds")


class WarmCompilation(Compilation):
    """Without a start its ansatz is the plain one, for a cold first round."""

    def __init__(
        self,
        model: Model,
        options: Options,
        design: Design,
        backend: Metered,
        modes: Modes,
        warm_plan: WarmPlan,
        start: Sequence[Any] | None,
    ) -> None:
        super().__init__(model, options, design, backend, modes)
        self.warm_plan, self.start = warm_plan, start
        self.first: WarmCompilation | None = None  # in a later round, whose slow parts serve this one

    def around(self, centre: Centre | None) -> "WarmCompilation":
        """None is for a round that has nothing to lean toward yet."""
        if centre is None:
            return self
        later = object.__new__(WarmCompilation)
        vars(later).update({name: vars(self)[name] for name in _SHARED}, decoder=self.decoder, first=self)
        later.ansatz, later.parameters = warm_started(self.ansatz, centre), self.parameters
        return later

    def forget_transpiled(self) -> None:
        """They were made for a calibration that no longer holds."""
        for name in ("transpiled", "circuit", "longest_circuit", "for_any_centre"):
            for compilation in filter(None, (self, self.first)):
                vars(compilation).pop(name, None)

    @cached_property
    def angles_for(self) -> dict[str, Any]:
        """Of the plan with no tilt, so that the angles serve another start too."""
        if self.first:
            return self.first.angles_for
        plain = replace(self.ansatz, plan=self.warm_plan.plan)
        return asdict(replace(describe_circuit(plain, self.options.plan, adapted=False), warm=True))

    @cached_property
    def simulator(self) -> Simulator:
        return self.first.simulator.recentred(self.ansatz) if self.first else super().simulator

    def simulates(self, train_on: str) -> bool:
        return self.first.simulates(train_on) if self.first else super().simulates(train_on)

    @cached_property
    def transpiled(self) -> "QuantumCircuit":
        if (self.options.warm.rounds or 1) == 1:
            return super().transpiled
        circuit, parameters = (self.first or self).for_any_centre
        plan = self.ansatz.plan if self.ansatz.plan.is_warm_started else warm_started(self.ansatz, None).plan
        turns = [turn for state in warm_states(plan) for turn in state.turns]
        return circuit.assign_parameters(dict(zip(parameters, turns, strict=True)), strict=False)

    @cached_property
    def longest_circuit(self) -> "QuantumCircuit":
        from qdsl.compiler.circuits.transpiling import lower_rzz

        if (self.options.warm.rounds or 1) == 1:
            return self.circuit
        return self.first.longest_circuit if self.first else lower_rzz(self.for_any_centre[0], self.backend.device)

    @cached_property
    def for_any_centre(self) -> tuple["QuantumCircuit", list[Any]]:
        """Transpiled once, with the tilt's angles as more parameters."""
        from qiskit.circuit import ParameterVector

        from qdsl.compiler.circuits.transpiling import transpile_ansatz

        progress.report("Transpiling")
        turns = list(ParameterVector("turn", sum(register.size - 1 for register in self.ansatz.plan.registers)))
        slots = np.array([[*row, *turns] for row in self.parameters], dtype=object)
        with limits.raised(self.options.limits):
            return transpile_ansatz(with_open_turns(self.ansatz), slots, self.backend.device, self.options.seed), turns

    def _check_trainable(self, source: str, options: Options) -> None:
        check_warm_training(options)
        super()._check_trainable(source, options)

    def _trained_here(self, source: str, options: Options, watch: stopping.Watch) -> Angles:
        if not self.ansatz.plan.is_warm_started:
            return super()._trained_here(source, options, watch)
        simulator = self.simulator if source == "state" else None
        with stopping.deferring_interrupts(watch):
            return train_warm_start(self.ansatz, simulator, options.training, self.shots, options.seed)
