"""The cost layer: compute the flags that a term needs, apply its phase, and uncompute."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from qdsl.compiler.circuits.clocks import compute_clock
from qdsl.compiler.circuits.couplings import parity_network_phases
from qdsl.compiler.circuits.loads import compute_returns
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.ir.gates import Angle, Gates
from qdsl.compiler.ir.logic.oracles import OracleBuilder
from qdsl.compiler.ir.normal import substitute
from qdsl.compiler.ir.parities import parity_phases
from qdsl.compiler.ir.plan import Plan
from qdsl.model.formula import Formula, support
from qdsl.model.polynomial import Monomial, Poly, variable


def phase_layer(gates: Gates, ansatz: Ansatz, parity_networks: bool) -> None:
    plan = ansatz.plan
    oracles = {oracle.flag for oracle in plan.oracles}
    rows = (
        [row for register in plan.registers for row in register.rows]
        if parity_networks and not ansatz.multi_angle
        else []
    )
    apply_phases = partial(parity_network_phases, rows=rows) if rows else parity_phases
    if not plan.sources:
        apply_phases(gates, ansatz.phase_terms)
        return
    by_oracles: dict[Monomial, dict[Monomial, Angle]] = defaultdict(dict)
    for term, angle in ansatz.phase_terms.items():
        by_oracles[tuple(atom for atom in term if atom in oracles)][term] = angle
    with returns_computed(gates, plan) as wires:
        for needed, terms in by_oracles.items():  # one after another, so that they share their scratch
            garbage: list[int] = []
            with gates.recording() as computing:
                held = _with_flags(gates, plan, needed, wires, garbage)
            apply_phases(gates, _on_wires(terms, held))
            gates.undo(computing)
            gates.release(garbage)


def final_flag(gates: Gates, plan: Plan) -> None:
    """Set the qubit after the registers to whether the state is feasible."""
    if plan.final_check is not None:
        with returns_computed(gates, plan) as wires:
            with gates.recording() as computing:
                flags = _with_flags(gates, plan, support(plan.final_check), wires, [])
                held = compute_formula(gates, plan, plan.final_check, flags, [])
            gates.add("cx", held, plan.width)
            gates.undo(computing)


@contextmanager
def returns_computed(gates: Gates, plan: Plan) -> Iterator[dict[int, int]]:
    """Inside the block, each flag of the routes' returns and clocks is on the qubit that it maps to."""
    wires: dict[int, int] = {}
    garbage: list[int] = []
    with gates.recording() as computing:
        for returns in plan.returns:
            wires.update(zip(returns.flags, compute_returns(gates, returns, garbage), strict=True))
        for divider in plan.dividers:
            own: list[int] = []
            wires[divider.flag] = compute_formula(gates, plan, divider.formula, {}, own)
            garbage += own
        for clock in _read_clocks(plan):
            wires |= compute_clock(gates, clock, wires, garbage)
    yield wires
    gates.undo(computing)
    gates.release(garbage)


def _read_clocks(plan: Plan) -> list[Clock]:
    """Presolve may have settled every rule that asked for one."""
    if not plan.clocks:
        return []
    formulas = [plan.final_check or True, *(oracle.formula for oracle in plan.oracles)]
    read = set().union(*(poly.atoms for poly in plan.generators), *map(support, formulas))
    return [clock for clock in plan.clocks if not read.isdisjoint(clock.flags)]


def _with_flags(
    gates: Gates, plan: Plan, atoms: Iterable[int], wires: Mapping[int, int], garbage: list[int]
) -> dict[int, int]:
    """The wires, and one for each oracle among the atoms. An oracle's formula may need the flags of earlier ones."""
    wanted, held = set(atoms), dict(wires)
    for oracle in reversed(plan.oracles):
        if oracle.flag in wanted:
            wanted.update(support(oracle.formula))
    for oracle in plan.oracles:
        if oracle.flag in wanted:
            own: list[int] = []  # apart, or a flag that is just another's negation would flip that one in place
            held[oracle.flag] = compute_formula(gates, plan, oracle.formula, held, own)
            garbage += own
    return held


def compute_formula(gates: Gates, plan: Plan, formula: Formula, wires: Mapping[int, int], garbage: list[int]) -> int:
    def image(atom: int) -> Poly | None:
        return variable(wires[atom]) if atom in wires else None

    return OracleBuilder(gates, plan.subspace.extremes).compute(substitute(formula, image), garbage)


def _on_wires(terms: Mapping[Monomial, Angle], wires: Mapping[int, int]) -> dict[Monomial, Angle]:
    return {tuple(sorted(wires.get(atom, atom) for atom in term)): angle for term, angle in terms.items()}
