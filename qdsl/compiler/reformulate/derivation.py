"""The pass that works out the integers which follow from other variables, so that they take no qubits."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import count, product

from qdsl.compiler.reformulate.parts import Part, atoms_of, parts_of, substituted
from qdsl.compiler.reformulate.reformulated import Leeway
from qdsl.compiler.reformulate.rewrite import Reason, Rewrite, unused_quantities
from qdsl.model.derived import Derived, Extremum, Interval, Lookup, interval_of, with_polys
from qdsl.model.formula import Compare, Differs, Formula, Logic, connect, relations
from qdsl.model.kinds import Integer
from qdsl.model.measures import WHOLE
from qdsl.model.model import Family, Model
from qdsl.model.numbers import Number, exact
from qdsl.model.polynomial import Monomial, Poly, constant, variable

# How these values were found was not recorded.
MOST_LISTED_VALUES = 8  # of a quotient, which is whole only at these
MOST_ADDED_TERMS = 100_000  # substitution stops here, since a chain of balances grows with its length squared
MOST_NAMES_SHOWN = 5


def derive(model: Model) -> Rewrite | None:
    if not (model.constraints and any(isinstance(decision.kind, Integer) for decision in model.decisions)):
        return None
    return _Derivation(model).rewrite()


class _Derivation:
    def __init__(self, model: Model) -> None:
        self.model, self.objective = model, model.objective
        self.parts: dict[int, Part] = {}
        self.uses: dict[int, set[int]] = defaultdict(set)
        self.numbers = count()
        self._add(parts_of(model))
        kept = _kept_whole(model, self.parts.values())
        self.integers = {d.first_atom: d for d in model.decisions if d.kind.bounds and d.first_atom not in kept}
        self.preferred = set[int]().union(*(atoms_of(each[1]) for soft in model.preferences for each in soft.instances))
        self.derived: dict[int, Derived] = {quantity.atom: quantity for quantity in model.derived}
        self.known, self.fresh = model.intervals(), unused_quantities(model)
        self.images: dict[int, Poly] = {}
        self.added: list[Derived] = []
        self.reasons: dict[tuple[Family, int], Reason] = {}
        self.names: dict[str, list[str]] = defaultdict(list)
        self.leeways: list[Leeway] = []
        self.room = MOST_ADDED_TERMS

    def rewrite(self) -> Rewrite | None:
        for number in list(self.parts):
            self._define_by(number)
        for number in list(self.parts):
            self._define_as_extremum(number)
        for atom in list(self.integers):
            self._push(atom)
        if not self.images:
            return None
        images: dict[int, Poly] = {}
        for atom, image in reversed(self.images.items()):
            images[atom] = image.substitute(images.get)
        changes = [f"{_listed(names)}: worked out {how}, with no qubits" for how, names in self.names.items()]
        parts = list(self.parts.values())
        return Rewrite(images, self.objective, parts, self.reasons, changes, derived=self.added, leeways=self.leeways)

    # Defined by an equation

    def _define_by(self, number: int) -> None:
        part = self.parts[number]
        if not (row := part.comparison) or row.op != "==" or len(part.atoms) < 2:
            return
        in_products = {atom for monomial in row.poly if len(monomial) > 1 for atom in monomial}
        slopes = {atom: row.poly[atom,] for atom in part.atoms - in_products if atom in self.integers}
        rising = sum(slope > 0 for slope in slopes.values())
        choices = []
        for atom in sorted(slopes.keys() - self._sources(part.atoms)):
            stands_alone = (rising if slopes[atom] > 0 else len(slopes) - rising) == 1
            if not stands_alone and len(slopes) > MOST_LISTED_VALUES:
                continue
            image = _solved(row.poly, atom)
            rules = self._keeping_range(atom, image)
            # Among the like terms of a sum none is the defined one, and an inequality for it would be no simpler.
            if rules is not None and (stands_alone or not rules):
                choices.append((not self._is_whole(image), len(rules), atom, image, rules))
        for *_, atom, image, rules in sorted(choices, key=lambda choice: choice[:3]):
            if (growth := self._growth(atom, image)) <= self.room:
                self.room -= growth
                self._remove([number], f"it defines `{self.integers[atom].name}`, which is worked out from it")
                self._add(replace(part, formula=rule) for rule in rules)
                self._eliminate(atom, image, "from an equation")
                return

    def _keeping_range(self, atom: int, image: Poly) -> list[Formula] | None:
        """The rules under which the image is one of the integer's values, or None if they would be too many."""
        (low, high), (least, most) = self.known[atom], self._interval(image)
        if self._is_whole(image):
            ends = ((low - image, least < low), (image - high, most > high))
            return [Compare(excess, "<=") for excess, may_pass in ends if may_pass]
        values = range(math.ceil(max(low, least)), math.floor(min(high, most)) + 1)
        if values.stop - values.start > MOST_LISTED_VALUES or atom in self._sources(self.derived):
            return None
        return [connect("or", (Compare(image - value, "==") for value in values))]

    def _growth(self, atom: int, image: Poly) -> int:
        """The terms that copies of the image add, beyond the one that takes the equation's place."""
        rows = (self.parts[number].comparison for number in self.uses[atom])
        polys = [self.objective, *(row.poly if row else variable(atom) for row in rows)]
        copies = sum(len(image) ** monomial.count(atom) for poly in polys for monomial in poly if atom in monomial)
        return max(0, copies - 2 * len(image))

    def _define_as_extremum(self, number: int) -> None:
        """`t == max(a, b)` arrives as `t == a or t == b`, beside `t >= a` and `t >= b`."""
        part = self.parts.get(number)
        if not part or not isinstance(part.formula, Logic) or part.formula.op != "or":
            return
        rows = [each.poly for each in part.formula.parts if isinstance(each, Compare) and each.op == "=="]
        if len(rows) < len(part.formula.parts):
            return
        shared = {atom for atom in rows[0].atoms & self.integers.keys() if all((atom,) in row for row in rows)}
        for atom, direction in product(sorted(shared - self._sources(part.atoms)), (1, -1)):
            if any(_is_multiplied(row, atom) for row in rows):
                continue
            arguments, floors = [_solved(row, atom) * direction for row in rows], self._floors(atom, direction)
            used = [floors.get(frozenset(argument.items()), -1) for argument in arguments]
            if -1 in used or not all(map(self._is_whole, arguments)):
                continue
            low, high = sorted(direction * end for end in self.known[atom])
            rules: list[Formula] = [Compare(each - high, "<=") for each in arguments if self._interval(each)[1] > high]
            image = self._greatest(arguments)
            if self._interval(image)[0] < low:
                rules.append(connect("or", (Compare(low - each, "<=") for each in arguments)))
            self._remove([number, *set(used)], f"it defines `{self.integers[atom].name}`, which is worked out from it")
            self._add(replace(part, formula=substituted(rule, {})) for rule in rules)
            self._eliminate(atom, image * direction, "from an equation")
            return

    def _floors(self, atom: int, direction: int) -> dict[frozenset[tuple[Monomial, Number]], int]:
        """The rules that hold the integer, or its negation, at or above a polynomial, by that polynomial's terms."""
        rows = ((number, self.parts[number].comparison) for number in sorted(self.uses[atom]))
        return {
            frozenset((_solved(row.poly, atom) * direction).items()): number
            for number, row in rows
            if row and row.op == "<=" and row.poly.get((atom,), 0) * direction < 0
            if not _is_multiplied(row.poly, atom)
        }

    # Pushed by the objective

    def _push(self, atom: int) -> None:
        """With `pushed` the integer or its negation, the objective wants it as low as its floors allow."""
        cost = self.model.sign * self.objective.get((atom,), 0)
        if not cost or atom in self.preferred or not self.uses[atom] or atom in self._sources(self.derived):
            return
        direction, floors, ceilings = 1 if cost > 0 else -1, dict[int, Poly](), dict[int, Poly]()
        for number in sorted(self.uses[atom]):
            row = self.parts[number].comparison
            if not row or row.op not in ("<=", "<") or _is_multiplied(row.poly, atom):
                return
            bound, is_floor = _solved(row.poly, atom) * direction, row.poly[atom,] * direction < 0
            if not self._is_whole(bound - bound.offset) or (is_floor and self._is_contested(row.poly, atom)):
                return
            # Rounded toward the inside, since the integer and the rest of the bound are whole.
            inward = 1 if is_floor else -1
            offset = math.floor(inward * bound.offset) + 1 if row.op == "<" else math.ceil(inward * bound.offset)
            (floors if is_floor else ceilings)[number] = bound - bound.offset + inward * offset
        if _is_multiplied(self.objective, atom) or not any(floor.degree for floor in floors.values()):
            return
        low, high = sorted(direction * end for end in self.known[atom])
        arguments = self._undominated([*floors.values(), constant(low)])
        if (growth := sum(map(len, arguments)) * len(ceilings)) > self.room:
            return
        self.room -= growth
        rules = [
            replace(self.parts[number], formula=Compare(excess, "<="))
            for number, excess in (
                *((number, floor - high) for number, floor in floors.items()),
                *((number, floor - ceiling) for number, ceiling in ceilings.items() for floor in arguments),
            )
            if self._interval(excess)[1] > 0
        ]
        extreme = "least" if direction > 0 else "greatest"
        self._remove([*floors, *ceilings], f"`{self.integers[atom].name}` is worked out as the {extreme} that keeps it")
        self._add(rules)
        least = self._greatest(arguments)
        self.leeways.append(Leeway(atom, direction, least, (constant(high), *ceilings.values())))
        self._eliminate(atom, least * direction, "from the bounds that the objective presses on")

    def _is_contested(self, row: Poly, atom: int) -> bool:
        """Whether the objective pushes another integer against the row too, as it does all of a knapsack's."""
        others = (other for other in row.atoms if other != atom and other in self.integers)
        return any(self.model.sign * self.objective.get((other,), 0) * row.get((other,), 0) < 0 for other in others)

    def _undominated(self, polys: list[Poly]) -> list[Poly]:
        distinct = list({frozenset(poly.items()): poly for poly in polys}.values())
        intervals = [self._interval(poly) for poly in distinct]
        floor, leader = max((low, -number) for number, (low, _) in enumerate(intervals))
        return [poly for number, poly in enumerate(distinct) if number == -leader or intervals[number][1] > floor]

    def _greatest(self, arguments: list[Poly]) -> Poly:
        """An absolute value is never below 0, so a floor of 0 beside its two sides goes."""
        varying = [poly for poly in arguments if poly]
        arguments = varying if len(varying) == 2 and varying[0] == -varying[1] else arguments
        if len(arguments) == 1:
            return arguments[0]
        self.added.append(extremum := Extremum(next(self.fresh), tuple(arguments)))
        self.derived[extremum.atom], self.known[extremum.atom] = extremum, extremum.interval(self.known)
        return variable(extremum.atom)

    # Shared

    def _eliminate(self, atom: int, image: Poly, how: str) -> None:
        self.names[how].append(self.integers.pop(atom).name)
        self.images[atom], change = image, {atom: image}
        self.objective = self.objective.substitute(change.get)
        if atom in self.preferred:
            self.preferred |= image.atoms
        for key, quantity in self.derived.items():
            self.derived[key] = with_polys(quantity, lambda poly: poly.substitute(change.get))
        for number in self.uses.pop(atom, ()):
            before = self.parts[number]
            after = self.parts[number] = before.given(change)
            for other in before.atoms - after.atoms - {atom}:
                self.uses[other].discard(number)
            for other in after.atoms:
                self.uses[other].add(number)

    def _add(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self.parts[number := next(self.numbers)] = part
            for atom in part.atoms:
                self.uses[atom].add(number)

    def _remove(self, numbers: list[int], why: str) -> None:
        for number in numbers:
            part = self.parts.pop(number)
            self.reasons[part.family, part.instance] = "presolve", why
            for atom in part.atoms:
                self.uses[atom].discard(number)

    def _sources(self, atoms: Iterable[int]) -> set[int]:
        """What the extrema and table entries among the atoms rest on."""
        found, waiting = set[int](), [atom for atom in atoms if atom in self.derived]
        while waiting:
            new = {atom for poly in self.derived[waiting.pop()].polys for atom in poly.atoms} - found
            found |= new
            waiting += new & self.derived.keys()
        return found

    def _is_whole(self, poly: Poly) -> bool:
        return _are_whole(poly.values()) and all(self._is_whole_atom(atom) for atom in poly.atoms if atom < 0)

    def _is_whole_atom(self, atom: int) -> bool:
        if quantity := self.derived.get(atom):
            if isinstance(quantity, Extremum):
                return all(map(self._is_whole, quantity.polys))
            return _are_whole(quantity.table.values())
        if measure := next((each for each in self.model.measures if each.atom == atom), None):
            return measure.function in WHOLE
        return all(_are_whole(row) for length in self.model.lengths if length.atom == atom for row in length.matrix)

    def _interval(self, poly: Poly) -> Interval:
        return interval_of(poly, self.known)


def _kept_whole(model: Model, parts: Iterable[Part]) -> set[int]:
    """The atoms of rules with a `via`, and those that the planner gives a bit for each value, unlike a sum."""
    kept = {atom for each in model.derived if isinstance(each, Lookup) for poly in each.polys for atom in poly.atoms}
    for part in parts:
        if part.family.via or any(isinstance(relation, Differs) for relation in relations(part.formula)):
            kept |= part.atoms
    return kept


def _solved(row: Poly, atom: int) -> Poly:
    """The atom's value where the row is 0."""
    factor = -1 / Fraction(row[atom,])
    return Poly({monomial: exact(value * factor) for monomial, value in row.items() if monomial != (atom,)})


def _is_multiplied(poly: Poly, atom: int) -> bool:
    return any(len(monomial) > 1 and atom in monomial for monomial in poly)


def _are_whole(numbers: Iterable[Number]) -> bool:
    return all(number.denominator == 1 for number in numbers)


def _listed(names: list[str]) -> str:
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(f"`{name}`" for name in distinct[:MOST_NAMES_SHOWN])
    return shown + f" and {len(distinct) - MOST_NAMES_SHOWN:,} more" * (len(distinct) > MOST_NAMES_SHOWN)
