"""Fixing the bits that can take only one value, and dropping the rules that cannot fail."""

from collections import defaultdict, deque
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace

from qdsl.compiler.ir.normal import Bound, substitute, table_columns, truth_table
from qdsl.compiler.plan.rules import SYMMETRY, Ledger, Origin, Rule, contradiction
from qdsl.model.formula import Formula, conjuncts, support
from qdsl.model.polynomial import Poly, constant


@dataclass(frozen=True)
class Fixing:
    value: int
    origins: tuple[Origin, ...]
    needs_others: bool  # it follows from earlier fixings


def merge(rules: Iterable[Rule], fixed: Container[int] = ()) -> list[Rule]:
    """Split conjunctions, and join bounds on the same sum: two inequalities may be one equality."""
    merged: dict[object, Rule] = {}
    for rule in rules:
        for formula in conjuncts(rule.formula):
            key = formula.terms if isinstance(formula, Bound) else formula, rule.via, rule.family.weight
            origins, before = rule.origins, rule.before_presolve
            if duplicate := merged.get(key):
                origins = tuple(dict.fromkeys(duplicate.origins + origins))
                before = duplicate.before_presolve + before
                if isinstance(formula, Bound) and isinstance(duplicate.formula, Bound):
                    formula = _intersect(duplicate.formula, formula)
                    if formula.low > formula.high:
                        raise contradiction(origins, rule.reads(fixed) or duplicate.reads(fixed))
            merged[key] = Rule(formula, origins, before)
    return list(merged.values())


def presolve(rules: list[Rule], is_free: Callable[[int], bool], ledger: Ledger) -> tuple[list[Rule], dict[int, Fixing]]:
    """The rules that remain, and the bits that were fixed. A rule with a `via penalty` fixes nothing."""
    fixed: dict[int, Fixing] = {}
    current = dict(enumerate(rules))
    watchers = defaultdict(list)
    for number, rule in current.items():
        for bit in support(rule.formula):
            watchers[bit].append(number)

    def image(bit: int) -> Poly | None:
        return constant(fixed[bit].value) if bit in fixed else None

    queue, waiting = deque(current), set(current)
    while queue:
        waiting.remove(number := queue.popleft())
        rule = rules[number]
        formula = _settle(substitute(rule.formula, image) if fixed else rule.formula)
        if isinstance(formula, bool):
            fixings = [fixed[bit] for bit in support(rule.formula) if bit in fixed]
            causes = [origin for fixing in fixings for origin in fixing.origins]
            if not formula:
                raise contradiction([*rule.origins, *causes], any(fixing.needs_others for fixing in fixings))
            fixes = set(causes) & set(rule.origins)
            why = (
                "it fixes its variables" if fixes else "the fixed variables satisfy it" if causes else "it always holds"
            )
            by_symmetry = any(cause.family is SYMMETRY for cause in causes)
            ledger.record(
                rule.origins, *(("start", "the fixed start settles it") if by_symmetry else ("presolve", why))
            )
            del current[number]
            continue
        current[number] = Rule(formula, rule.origins, (rule.formula,))
        forced = list(_forced(formula)) if rule.via in (None, "mixer") else []
        needs_others = bool(forced) and rule.reads(fixed)
        for bit, value in forced:
            if bit not in fixed and is_free(bit):
                fixed[bit] = Fixing(value, rule.origins, needs_others)
                stale = [other for other in watchers[bit] if other in current and other not in waiting]
                queue.extend(stale)
                waiting.update(stale)
    return merge(current.values(), fixed), fixed


def _intersect(first: Bound, second: Bound) -> Bound:
    low, high = max(first.low, second.low), min(first.high, second.high)
    return replace(first if first.low == first.high else second, low=low, high=high)


def _has_even_steps(formula: Formula) -> bool:
    """Such a sum reaches every value in its range, so its bounds say all."""
    return isinstance(formula, Bound) and formula.is_linear and all(abs(value) == 1 for _, value in formula.terms)


def _settle(formula: Formula) -> Formula:
    if isinstance(formula, bool) or _has_even_steps(formula) or not (table := truth_table(formula)):
        return formula
    return bool(table[1][0]) if table[1].all() or not table[1].any() else formula


def _forced(formula: Formula) -> Iterator[tuple[int, int]]:
    if not _has_even_steps(formula) and (table := truth_table(formula)):
        bits, satisfied = table
        for bit, column in zip(bits, table_columns(len(bits))[:, satisfied], strict=True):
            if column.all() or not column.any():
                yield bit, int(column[0])
        return
    for part in conjuncts(formula):
        if isinstance(part, Bound):
            least, most = part.reach
            for (bit, *others), value in part.terms:
                if not others and abs(value) > part.high - least:
                    yield bit, int(value < 0)
                elif not others and abs(value) > most - part.low:
                    yield bit, int(value > 0)
