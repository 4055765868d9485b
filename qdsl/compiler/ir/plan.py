"""The planner's result: all that the circuit, the simulator and the decoder need."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.ir.flags import FlagSource, Oracle, Returns
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.outliers import Outliers
from qdsl.compiler.ir.readout import spelling
from qdsl.compiler.ir.registers.feasible import Feasible
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.compiler.ir.states.warm import WarmState
from qdsl.compiler.ir.subspace import Subspace
from qdsl.model.formula import Formula, map_polys
from qdsl.model.model import Decision, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly


@dataclass(frozen=True)
class Enforcement:
    """One row of `explain`."""

    name: str
    count: int
    enforced_by: str
    why: str


@dataclass(frozen=True, eq=False)
class Plan:
    """Polynomials here are over qubits. The registers hold the qubits from 0 up, in order."""

    model: Model
    strategy: str
    initial_states: tuple[InitialState, ...]  # one for each register, which it holds
    mixers: tuple[Mixer, ...]  # for each register; a global one stands at all of them
    cost: Poly  # under gamma: the objective, and every penalty whose weight the user pinned
    violation: Poly  # under mu
    weight: Number  # cost + weight * violation is least at an optimum
    pinned: bool  # there are penalties, and all of them are part of the cost
    ceiling: Number  # no feasible answer costs more
    objective: Poly  # the cost is (objective - ceiling) * gate + ceiling + pinned_penalties
    gate: Poly  # 1, or the flag of the only constraint that has an oracle
    pinned_penalties: Poly
    express: Callable[[Poly], Poly]  # from the model's atoms to qubits
    domain: tuple[Formula, ...]  # over atoms: holds where they spell a value for each decision
    enforcements: tuple[Enforcement, ...]
    subspace: Subspace
    reductions: tuple[str, ...] = ()
    returns: tuple[Returns, ...] = ()
    dividers: tuple[
        Oracle, ...
    ] = ()  # which steps each named vehicle drives; held, like the returns, for a whole layer
    clocks: tuple[Clock, ...] = ()
    oracles: tuple[Oracle, ...] = ()
    final_check: Formula | None = None  # computed into one more qubit after the last layer, and measured
    shrunk: Poly | None = None  # the objective and its charges as a cost, where it has outliers
    outliers: tuple[Outliers, ...] = ()
    one_hot_integers: Mapping[int, Mapping[int, int]] = field(default_factory=dict)  # by atom, each value's bit
    identities: Mapping[Decision, Sequence[Poly]] = field(default_factory=dict)  # over atoms: what tells answers apart
    is_capped: bool = False  # a rule whose shortest penalty is steep adds just 1 where it is broken
    whole_cost: Poly | None = None  # where `cost` keeps only the largest of its terms
    fields: tuple[Poly, ...] | None = None  # in the uncoupled control, the one-qubit part of each generator

    @cached_property
    def registers(self) -> tuple[Register, ...]:
        return tuple(state.register for state in self.initial_states)

    @property
    def width(self) -> int:
        return self.registers[-1].qubits[-1] + 1

    @property
    def measured(self) -> int:
        return self.width + (self.final_check is not None)

    @property
    def states(self) -> int:
        return prod(register.size for register in self.registers)

    @property
    def is_counted(self) -> bool:
        """Otherwise `states` is an estimate."""
        return all(register.is_counted for register in self.registers)

    @property
    def feasible_registers(self) -> list[Feasible]:
        return [register for register in self.registers if isinstance(register, Feasible)]

    @property
    def starts_uniform(self) -> bool:
        return all(state.is_uniform for state in self.initial_states)

    @property
    def sources(self) -> tuple[FlagSource, ...]:
        """What computes flags. Each may use the flags of those before it."""
        return (*self.returns, *self.dividers, *self.clocks, *self.oracles)

    @property
    def is_global(self) -> bool:
        return self.mixers[0].is_global

    @property
    def is_warm_started(self) -> bool:
        """A warm start covers every register."""
        return isinstance(self.initial_states[0], WarmState)

    @property
    def is_truncated(self) -> bool:
        return self.whole_cost is not None

    @property
    def generators(self) -> tuple[Poly, ...]:
        """What a layer's phase angles multiply."""
        return (self.cost, self.violation) if self.violation else (self.cost,)

    @property
    def phases(self) -> tuple[Poly, ...]:
        """What a layer applies of the generators."""
        return self.fields or self.generators

    @cached_property
    def readout(self) -> list[list[Poly]]:
        """For each decision, the atoms that spell its value."""
        return [list(map(self.express, spelling(decision, self.one_hot_integers))) for decision in self.model.decisions]

    def judged_preferences(self) -> Sequence[tuple[Formula, Number]]:
        instances = (instance for preference in self.model.preferences for instance in preference.instances)
        return [(map_polys(formula, self.express), weight) for _, formula, weight in instances if weight]

    def judged_constraints(self) -> Sequence[Formula]:
        """The model's own constraints on the decoded answer, untouched by presolve or penalties."""
        written = [formula for family in self.model.constraints for _, formula in family.instances]
        return [map_polys(formula, self.express) for formula in (*self.domain, *written)]
