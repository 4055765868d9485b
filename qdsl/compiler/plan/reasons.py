"""Why the registers keep a rule, or why they do not, in words."""

from qdsl.compiler.ir.counts import count_of
from qdsl.compiler.ir.registers.injection import Injection
from qdsl.compiler.plan.groups import Candidate
from qdsl.compiler.plan.rules import Origin, Rule
from qdsl.compiler.plan.structure import Structure
from qdsl.model.formula import support


class Reasons:
    def __init__(self, structure: Structure, strategy: str) -> None:
        self._is_free = structure.encoding.is_free
        self._whys = structure.encoding.whys
        self._is_function = structure.encoding.is_function
        self._strategy = strategy
        self._group_of = {bit: group for group in structure.groups for bit in group.bits}

    def kept(self, rule: Rule) -> str:
        groups = self._groups(rule)
        if len(groups) != 1:
            return "it follows from the registers that hold its variables"
        names = _names(groups[0])
        if names and rule.family.name not in _names(groups[0], None) and not rule.is_declared:
            return f"it follows from the register of {' and '.join(names)} ({groups[0].register.description})"
        partners = [name for name in names if name != rule.family.name]
        together = f"with {' and '.join(partners)}, " if partners else ""
        return f"{together}its bits form a register ({groups[0].register.description}) that the mixer never leaves"

    def not_kept(self, rule: Rule) -> str:
        if rule.family in self._whys:
            return self._whys[rule.family]
        if rule.via in ("penalty", "oracle"):
            return "the model asks for it"
        if self._strategy in ("penalty", "oracle") and rule.via is None:
            return "the strategy asks for it"
        if any(map(self._is_function, support(rule.formula))):
            return "no register holds a rule on the stops' order or their vehicles"
        if not all(map(self._is_free, support(rule.formula))):
            return "no register holds a rule on arcs, trips or integers"
        if len(support(rule.formula)) == 1 and self._groups(rule):
            return f"{_kind(self._groups(rule)[0])} register cannot leave out one of its cells"
        count = count_of(rule.formula)
        if count is None or not (count.low == count.high or count.high == 1):
            return "it is no one-hot, exactly-k or at-most-one group"
        if groups := self._groups(rule):
            return f"a register for {' and '.join(_names(groups[0]))} has taken some of its bits"
        return "the strategy leaves this kind of group out of the mixer"

    def registers_origins(self, rule: Rule) -> list[Origin]:
        """The constraints behind the registers that hold the rule's bits."""
        return [origin for group in self._groups(rule) for kept in group.rules for origin in kept.origins]

    def _groups(self, rule: Rule) -> list[Candidate]:
        return list(dict.fromkeys(self._group_of[bit] for bit in support(rule.formula) if bit in self._group_of))


def _kind(group: Candidate) -> str:
    return "an injection" if isinstance(group.register, Injection) else "a permutation"


def _names(group: Candidate, most: int | None = 3) -> list[str]:
    return list(dict.fromkeys(origin.family.name for rule in group.rules for origin in rule.origins))[:most]
