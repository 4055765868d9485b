"""A compilation whose circuit leans toward a start, and can be turned toward another without compiling again."""

from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qdsl._support import limits, progress
from qdsl._support.errors import QdslError
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.plan import Plan
from qdsl.compiler.ir.tilt import Centre, tilted, tilted_registers, with_open_turns
from qdsl.compiler.plan.warm import make_warm_plan
from qdsl.formats.starts.reading import read_start
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.options.stages import PlanOptions
from qdsl.policy.angles import describe_circuit
from qdsl.running.compilation import Compilation
from qdsl.simulate.simulator import Simulator
from qdsl.train import stopping
from qdsl.train.warm import train_tilted

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_SHARED = ("model", "options", "backend", "trials", "given_angles", "start", "warm_plan")


def compilation_for(model: Model, options: Options) -> Compilation:
    """What a user's options mean."""
    if not options.warm.is_asked:
        return Compilation.as_asked(model, options)
    if options.layers.ansatz == "multi-angle":
        raise QdslError("a warm start has one angle for the whole cost", "leave out --ansatz multi-angle")
    if options.plan.mixer != "grover":
        options.warn_unused(["mixer"], "with a warm start, each register's mixer turns about its tilted state")
    _check_training(options)
    return WarmCompilation.as_asked(model, options)


def _check_training(options: Options) -> None:
    if options.training.train_on == "backend":
        cause = "a warm start is trained on this machine, and its rounds are what learns from the backend"
        raise QdslError(cause, "leave out --train-on backend, and spend the shots on --rounds")


class WarmCompilation(Compilation):
    """Without a start its ansatz is the plain one, for a cold first round."""

    weighs_plans = False  # the trials for a device are about plain circuits

    def __init__(self, model: Model, options: Options, adapts_to_angles: bool = False) -> None:
        with limits.raised(options.limits):
            self.start = None if options.warm.start is None else read_start(model, options.warm.start)
        super().__init__(model, options, adapts_to_angles)
        self.first: WarmCompilation | None = None  # in a later round, whose slow parts serve this one
        if self.backend.device is not None and not (options.layers.depth or self.given_angles):
            self.ansatz = replace(self.ansatz, depth=1)  # noise makes rounds a better buy than layers
        if self.start is not None:
            centre = self.warm_plan.centre(self.start)
            assert centre is not None
            self.ansatz = tilted(self.ansatz, centre)

    def _plan(self, options: PlanOptions) -> Plan:
        self.warm_plan = make_warm_plan(self.model, options, self.start)
        return self.warm_plan.plan

    def around(self, centre: Centre | None) -> "WarmCompilation":
        """None is for a round that has nothing to lean toward yet."""
        if centre is None:
            return self
        later = object.__new__(WarmCompilation)
        vars(later).update({name: vars(self)[name] for name in _SHARED}, decoder=self.decoder, first=self)
        later.ansatz, later.parameters = tilted(self.ansatz, centre), self.parameters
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
        return self.first.simulator.retilted(self.ansatz) if self.first else super().simulator

    def simulates(self, train_on: str) -> bool:
        return self.first.simulates(train_on) if self.first else super().simulates(train_on)

    @cached_property
    def transpiled(self) -> "QuantumCircuit":
        if (self.options.warm.rounds or 1) == 1:
            return super().transpiled
        circuit, parameters = (self.first or self).for_any_centre
        plan = self.ansatz.plan if self.ansatz.plan.is_tilted else tilted(self.ansatz, None).plan
        turns = [turn for register in tilted_registers(plan) for turn in register.turns]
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
        _check_training(options)
        super()._check_trainable(source, options)

    def _trained_here(self, source: str, options: Options, watch: stopping.Watch) -> Angles:
        if not self.ansatz.plan.is_tilted:
            return super()._trained_here(source, options, watch)
        simulator = self.simulator if source == "state" else None
        with stopping.deferring_interrupts(watch):
            return train_tilted(self.ansatz, simulator, options.training, self.shots, options.seed)
