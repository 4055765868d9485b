"""The planner's first half: normalise, presolve, and choose the registers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qdsl.compiler.ir.normal import bit_of, literal_bound, substitute
from qdsl.compiler.ir.registers.one_hot import OneHot
from qdsl.compiler.ir.registers.permutation import Permutation
from qdsl.compiler.plan.encoding import Encoding
from qdsl.compiler.plan.grids import Grid, find_grids
from qdsl.compiler.plan.groups import Candidate, counted_rules, simple_candidates
from qdsl.compiler.plan.injections import injection_candidates
from qdsl.compiler.plan.packing import pack
from qdsl.compiler.plan.precedence import Closures
from qdsl.compiler.plan.presolve import Fixing, merge, presolve
from qdsl.compiler.plan.reductions import eliminate_last_step, fixed_start
from qdsl.compiler.plan.rules import Ledger, Origin, Rule, contradiction
from qdsl.model.formula import Compare
from qdsl.model.model import Model
from qdsl.model.polynomial import Poly, variable

_ALL_REGISTERS = ("auto", "feasible", "mixer")


@dataclass(frozen=True)
class Structure:
    encoding: Encoding
    ledger: Ledger
    fixed: dict[int, int]
    groups: list[Candidate]
    rules: list[Rule]  # all that presolve left, those that the groups keep among them
    eliminated: dict[int, Poly]  # bits with no qubit, in terms of other bits
    reductions: tuple[str, ...]


def find_structure(
    model: Model, strategy: str, reduce: bool, packing: Callable[[list[Candidate]], list[Candidate]] = pack
) -> Structure:
    encoding = Encoding(model, integer_registers=strategy in _ALL_REGISTERS)
    ledger = Ledger([*encoding.families.values(), *model.constraints])
    for origin, way, why in encoding.kept:
        ledger.record([origin], way, why)
    reduce = reduce and strategy not in ("penalty", "oracle")  # those two are baselines, and stay as published
    # A diagram finds what precedences close by itself, and the implied rules would only lengthen its guards.
    closures = Closures(encoding, model.precedences if reduce and strategy != "feasible" else ())
    written = merge([*encoding.rules, *_written_rules(model, encoding, ledger), *closures.rules])
    # Presolve punches holes in a grid, so grids are sought in the rules as written first.
    as_written = counted_rules(written, encoding.is_free)
    grids = [grid.with_steps_as_rows(model.objective) for grid in find_grids(as_written)]
    start = next(filter(None, (fixed_start(grid, written, encoding) for grid in grids)), None) if reduce else None
    rules, fixed = presolve([start, *written] if start else written, encoding.is_free, ledger)
    counted = counted_rules(rules, encoding.is_free)
    taken = {cell for grid in grids for cell in grid.cells}
    grids += [grid for grid in (find_grids(counted) if fixed else ()) if taken.isdisjoint(grid.cells)]
    grids = [grid for grid in (grid.without_placed(fixed) for grid in grids) if len(grid.rows) > 1]
    injections = injection_candidates(as_written, counted, encoding.choices.group_of, fixed)
    candidates = [*map(_permutation, grids), *injections, *_steps_first(list(simple_candidates(counted)), grids)]
    groups = packing([candidate for candidate in candidates if _is_allowed(candidate, strategy)])
    holes = sorted({bit for group in groups for bit in group.bits if bit in fixed})
    rules += [_keep_fixed(bit, fixed.pop(bit)) for bit in holes]
    groups += [Candidate(register, ()) for register in encoding.registers]
    reductions = ["every rotation of a round trip costs the same, so its start is fixed"] * bool(start) + closures.notes
    eliminated: dict[int, Poly] = {}
    for grid in grids if reduce else ():
        if elimination := eliminate_last_step(grid, groups, rules, encoding):
            groups, rules, eliminated = elimination.groups, elimination.rules, eliminated | elimination.images
            reductions.append("the last step follows from the others, so it has no qubits")
    encoding.domain += [Compare(side, "<=") for bit in eliminated for side in (-variable(bit), variable(bit) - 1)]
    values = encoding.given | {bit: fixing.value for bit, fixing in fixed.items()}
    return Structure(encoding, ledger, values, groups, rules, eliminated, tuple(reductions))


def _written_rules(model: Model, encoding: Encoding, ledger: Ledger) -> Iterator[Rule]:
    for family in model.constraints:
        for index, formula in family.instances:
            normal = substitute(encoding.lower_rule(formula), encoding.fixed_image)
            if normal is False:
                raise contradiction([Origin(family, index)])
            if normal is True and Origin(family, index) in encoding.narrowing:
                ledger.record([Origin(family, index)], "presolve", "it shortens an integer's range")
            else:
                yield Rule(normal, (Origin(family, index),))


def _permutation(grid: Grid) -> Candidate:
    return Candidate(Permutation(grid.cells), grid.rules)


def _steps_first(candidates: list[Candidate], grids: list[Grid]) -> list[Candidate]:
    """Between a grid's rows and its columns, which leave as many states, the rows win."""
    row_of = {bit_of(cell): row for grid in grids for row in grid.rows for cell in row}
    return sorted(candidates, key=lambda candidate: len({row_of.get(bit) for bit in candidate.bits}) > 1)


def _is_allowed(candidate: Candidate, strategy: str) -> bool:
    if strategy in _ALL_REGISTERS:
        return True
    insisted = [rule.via == "mixer" for rule in candidate.rules]
    if isinstance(candidate.register, Permutation):
        return sum(insisted) > candidate.register.steps
    return any(insisted) or (strategy == "onehot" and isinstance(candidate.register, OneHot))


def _keep_fixed(bit: int, fixing: Fixing) -> Rule:
    """A permutation register cannot leave out a forbidden cell, so that stays a rule."""
    return Rule(literal_bound(bit if fixing.value else ~bit), fixing.origins)
