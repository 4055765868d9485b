"""Penalty or oracle? The rule for what no register keeps, fitted with `benchmarks.enforcement`."""

from collections.abc import Sequence

from qdsl import limits
from qdsl.model.formula import Formula, relations
from qdsl.plan.normal import MOST_TABLE_BITS, magnitude
from qdsl.plan.penalties import slack_free
from qdsl.plan.rules import Rule


def choose_way(rules: Sequence[Rule], on_qubits: Sequence[Formula], strategy: str) -> tuple[str, str]:
    """For the open rules of one family: the way, and what decided it."""
    if rules[0].via:
        return rules[0].via, ""
    if strategy not in ("auto", "oracle") or sum(map(oracle_size, on_qubits)) > limits.current()["oracle_gates"]:
        return "penalty", ""
    # A penalty without slack trains as well as an oracle, at a fraction of its gates.
    if all(slack_free(rule.formula) for rule in rules):
        return "penalty", ""
    return "oracle", "a penalty would need slack qubits, which multiply the states"


def oracle_size(formula: Formula) -> int:
    """Roughly the CX gates to compute the formula and uncompute it, without building anything."""
    size = 0
    for relation in relations(formula):
        width = int(magnitude(relation.poly)).bit_length() + 1
        adder = 4 * width * (sum(2 ** len(monomial) - 1 for monomial in relation.poly) + width)
        atoms = len(relation.poly.atoms)
        size += min(adder, 6 * atoms * 2**atoms) if atoms <= MOST_TABLE_BITS else adder
    return size
