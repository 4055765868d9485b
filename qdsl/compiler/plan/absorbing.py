"""Taking open rules into registers. Rules that share a variable join, with the fixed registers that hold it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.ir.counts import count_of
from qdsl.compiler.ir.diagrams.diagram import Diagram, TooWide, build_diagram
from qdsl.compiler.ir.diagrams.ordering import Block, orders
from qdsl.compiler.ir.diagrams.sequence import Sequential, sequential
from qdsl.compiler.ir.diagrams.trackers import partners_in, sources_of, tracker_for
from qdsl.compiler.ir.flags import FIRST_FLAG, SteppedSource
from qdsl.compiler.ir.normal import Bound, bit_of, bound, substitute
from qdsl.compiler.ir.registers.feasible import Feasible, ValidSet
from qdsl.compiler.ir.registers.integer import Integer
from qdsl.compiler.ir.registers.k_hot import KHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.plan.groups import Candidate
from qdsl.compiler.plan.layout import Layout
from qdsl.compiler.plan.rules import Rule, contradiction
from qdsl.compiler.plan.structure import Structure
from qdsl.model.formula import Formula, conjuncts, support
from qdsl.model.model import Family
from qdsl.model.polynomial import Poly, constant, linear, variable

MOST_NAMED_RULES = 4


@dataclass(frozen=True)
class _Component:
    registers: list[Register]
    rules: list[tuple[Rule | None, Formula]]  # over qubits; those of the registers themselves have no `Rule`
    sources: list[SteppedSource]

    @property
    def formulas(self) -> list[Formula]:
        return [formula for _, formula in self.rules]


def absorbed(
    structure: Structure, layout: Layout, wanted: Mapping[Rule, Formula], sources: Sequence[SteppedSource], must: bool
) -> Structure:
    """`wanted` has each rule's formula over the layout's qubits.

    Unless all `must` go in, rules with no `via` whose diagram is too wide stay open.
    """
    groups, fixed, taken = list(structure.groups), dict(structure.fixed), set[Rule]()
    for component in _components(layout.registers, wanted, sources):
        own = list(dict.fromkeys(rule for rule, _ in component.rules if rule))
        is_needed = must or any(rule.via for rule in own)
        found = _valid_set(component, is_needed, drops_constants=not structure.encoding.returns)
        if found is None:
            held = {bit_of(layout.literals[qubit]) for each in component.registers for qubit in each.qubits}
            clashing = [*own, *(rule for group in groups if group.bits <= held for rule in group.rules)]
            origins = (origin for rule in clashing for origin in rule.origins)
            raise contradiction(origins, any(rule.reads(structure.fixed) for rule in clashing))
        if isinstance(found, TooWide):
            if is_needed:
                named = [rule for number in found.rules if (rule := component.rules[number][0])] or own
                raise _too_wide(named, structure.encoding.families.values())
            why = f"its decision diagram is too wide: it has over {limits.current()['diagram_nodes']:,} nodes"
            structure.encoding.whys |= dict.fromkeys((rule.family for rule in own), why)
            continue
        valid, qubits, constants = found
        bits = {bit_of(layout.literals[qubit]) for qubit in (*qubits, *constants)}
        dissolved = [group for group in groups if group.bits <= bits]
        groups = [group for group in groups if not group.bits <= bits]
        fixed |= {
            bit_of(layout.literals[qubit]): value ^ (layout.literals[qubit] < 0) for qubit, value in constants.items()
        }
        way, why = "presolve", "the rules together leave one value for each of its variables"
        if qubits:
            register = Feasible(tuple(layout.literals[qubit] for qubit in qubits), valid)
            groups.append(Candidate(register, (*own, *(rule for group in dissolved for rule in group.rules))))
            way, why = "mixer", f"the circuit starts in its valid states and never leaves them: {register.description}"
        structure.ledger.record([origin for rule in own for origin in rule.origins], way, why)
        taken.update(own)
    return replace(structure, groups=groups, fixed=fixed, rules=[rule for rule in structure.rules if rule not in taken])


def _components(
    registers: Sequence[Register], wanted: Mapping[Rule, Formula], sources: Sequence[SteppedSource]
) -> Iterator[_Component]:
    owner = {qubit: number for number, register in enumerate(registers) for qubit in register.qubits}
    parts = [(rule, part) for rule, formula in wanted.items() for part in _clauses(formula)]
    leader = list(range(len(registers)))

    def root(number: int) -> int:
        while leader[number] != number:
            leader[number] = number = leader[leader[number]]
        return number

    homes = []
    for _, formula in parts:
        read = (
            atom for source in sources_of(support(formula), sources) for step in source.steps for atom in step.atoms
        )
        first, *others = {owner[atom] for atom in (*support(formula), *read) if atom < FIRST_FLAG} or {0}
        for other in others:
            leader[root(other)] = root(first)
        homes.append(first)
    members, rules = defaultdict(list), defaultdict(list)
    for number, register in enumerate(registers):
        members[root(number)].append(register)
    for home, part in zip(homes, parts, strict=True):
        rules[root(home)].append(part)
    for number, own in rules.items():
        declared: list[tuple[Rule | None, Formula]] = [
            (None, rule) for each in members[number] for rule in _rules_of(each)
        ]
        atoms = {atom for _, formula in own for atom in support(formula)}
        yield _Component(members[number], [*declared, *own], sources_of(atoms, sources))


def _clauses(formula: Formula) -> Iterator[Formula]:
    """Short rules make narrow nodes and small guards, so a sum of products that must all be 0 is split."""
    for part in conjuncts(formula):
        is_ban = isinstance(part, Bound) and part.high == 0 and all(value > 0 for _, value in part.terms)
        pieces = (
            [bound(Poly({term: 1}), 0, 0) for term, _ in part.terms] if isinstance(part, Bound) and is_ban else [part]
        )
        for piece in pieces:
            yield count.as_formula() if (count := count_of(piece)) else piece


def _rules_of(register: Register) -> list[Formula]:
    def ones(qubits: Sequence[int]) -> Poly:
        return linear((qubit, 1) for qubit in qubits)

    if isinstance(register, KHot):
        rules = [bound(ones(register.qubits), register.count, register.count)]
    elif isinstance(register, Integer):
        rules = [
            bound(linear((qubit, 1 << place) for place, qubit in enumerate(register.qubits)), 0, register.bound - 1)
        ]
    else:
        is_full = isinstance(register, Permutation)
        rules = [bound(ones(group), int(is_full or tuple(group) in register.rows), 1) for group in register.exclusive]
    return [rule for rule in rules if rule is not True]


def _blocks(register: Register) -> list[Block]:
    whole = [register.qubits[::-1]] if isinstance(register, Integer) else []  # the top digit tells most of the bound
    return list(register.rows) or whole or [(qubit,) for qubit in register.qubits]


def _valid_set(
    component: _Component, may_be_sequential: bool, drops_constants: bool
) -> tuple[ValidSet, list[int], dict[int, int]] | TooWide | None:
    """With its qubits in order, and those that turn out to have one value. None where no assignment is valid."""
    rules, most = component.formulas, limits.current()["diagram_nodes"]
    blocks, partners = [block for each in component.registers for block in _blocks(each)], partners_in(rules)
    tried: list[tuple[Diagram | TooWide, list[Block]]] = []
    for order in orders(blocks, rules, component.sources):
        qubits = [qubit for block in order for qubit in block]
        place = {qubit: number for number, qubit in enumerate(qubits)}
        trackers = [tracker_for(rule, place, partners, component.sources) for rule in rules]
        if (diagram := build_diagram(qubits, trackers, most)) is None:
            return None
        tried.append((diagram, order))
    diagram, order = min(tried, key=lambda each: each[0].nodes if isinstance(each[0], Diagram) else most + 1)
    qubits = [qubit for block in order for qubit in block]
    settled = diagram.constants() if isinstance(diagram, Diagram) and drops_constants else {}
    constants = {qubits[place]: value for place, value in settled.items()}
    kept = [qubit for qubit in qubits if qubit not in constants]
    place = {qubit: number for number, qubit in enumerate(kept)}
    images = {qubit: variable(number) for qubit, number in place.items()}
    images |= {qubit: constant(value) for qubit, value in constants.items()}
    local = tuple(rule for rule in (substitute(rule, images.get) for rule in rules) if rule is not True)
    assignments: Diagram | Sequential
    if isinstance(diagram, Diagram):
        assignments = diagram.without(settled)
    elif may_be_sequential and (sequence := sequential(local, len(kept))):
        assignments = sequence
    else:
        return diagram

    def placed(groups: Sequence[Sequence[int]]) -> tuple[tuple[int, ...], ...]:
        left = (tuple(sorted(place[qubit] for qubit in group if qubit in place)) for group in groups)
        return tuple(group for group in left if group)

    block_of = tuple(number for number, block in enumerate(placed(order)) for _ in block)
    exclusive = placed([group for each in component.registers for group in each.exclusive])
    rows = placed([row for each in component.registers for row in each.rows])
    return ValidSet(assignments, local, block_of, exclusive, rows), kept, constants


def _too_wide(rules: Sequence[Rule], declared: Collection[Family]) -> LimitError:
    """The rules that a `var` line has `declared` take no `via`."""
    families = list(dict.fromkeys(rule.family for rule in rules))
    names = ", ".join(f"`{family.name}`" for family in families[:MOST_NAMED_RULES])
    cause = (
        f"the valid answers of {names} need a decision diagram over the `diagram_nodes` limit of "
        f"{limits.current()['diagram_nodes']:,}, and these rules allow no sequential state"
    )
    written = [f"write `via penalty` for `{family.name}`, " for family in families if family not in declared]
    repair = "".join(written[:1]) + "leave it to --strategy auto, or raise the limit with --limit diagram_nodes=N"
    return LimitError(cause, repair, families[0].span)
