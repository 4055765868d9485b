"""Orders of the variables that are likely to keep a diagram narrow. A block's variables stay together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from qdsl.compiler.ir.flags import SteppedSource
from qdsl.compiler.ir.normal import Bound
from qdsl.model.formula import Formula, support

Block = tuple[int, ...]


def orders(
    blocks: Sequence[Block], rules: Sequence[Formula], sources: Sequence[SteppedSource]
) -> Iterator[list[Block]]:
    """Each distinct one once."""
    if sources:  # a load or a clock runs along the route, and any other order would have to remember the route
        yield _as_read(blocks, sources)
        return
    seen = []
    for order in (list(blocks), _fewest_open_rules(blocks, rules), _heaviest_first(blocks, rules)):
        if order not in seen:
            seen.append(order)
            yield order


def _as_read(blocks: Sequence[Block], sources: Sequence[SteppedSource]) -> list[Block]:
    """By how far into a source's steps each is first read. The rules alone read the others, which come last."""
    first: dict[int, float] = {}
    for source in sources:
        for number, step in enumerate(source.steps):
            first |= {atom: min(first.get(atom, 1), number / len(source.steps)) for atom in step.atoms}
    return sorted(blocks, key=lambda block: min(first.get(variable, 1) for variable in block))


def _fewest_open_rules(blocks: Sequence[Block], rules: Sequence[Formula]) -> list[Block]:
    """Greedily, the block that begins the fewest rules and ends the most."""
    owner = {variable: number for number, block in enumerate(blocks) for variable in block}
    waiting = [members for rule in rules if len(members := {owner[atom] for atom in support(rule)}) > 1]
    touching = defaultdict(list)
    for number, members in enumerate(waiting):
        for member in members:
            touching[member].append(number)
    growth = {block: len(touching[block]) for block in range(len(blocks))}  # of the open rules, were it next
    begun, order = set[int](), []
    while growth:
        order.append(blocks[block := min(growth, key=growth.__getitem__)])
        del growth[block]
        for rule in touching[block]:
            waiting[rule].remove(block)
            for other in waiting[rule] if rule not in begun or len(waiting[rule]) == 1 else ():
                growth[other] -= (rule not in begun) + (len(waiting[rule]) == 1)
            begun.add(rule)
    return order


def _heaviest_first(blocks: Sequence[Block], rules: Sequence[Formula]) -> list[Block]:
    """Large weights settle a long sum early."""
    sums = [rule for rule in rules if isinstance(rule, Bound) and rule.is_linear]
    longest = dict(max(sums, key=lambda rule: len(rule.terms)).terms) if sums else {}
    return sorted(blocks, key=lambda block: -max(abs(longest.get((variable,), 0)) for variable in block))
