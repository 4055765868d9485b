"""Penalty or oracle? The rule for what no register keeps, fitted with `benchmarks.enforcement`."""

from collections.abc import Callable, Sequence

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.ir.ansatz import z_terms
from qdsl.compiler.ir.normal import MOST_TABLE_BITS, magnitude
from qdsl.compiler.plan.penalties import slack_free
from qdsl.compiler.plan.rules import Rule
from qdsl.model.formula import Formula, relations
from qdsl.model.polynomial import Poly

# How this value was found was not recorded.
FEW_PHASES = 2_000  # a polynomial of no more products of Z never gives way to an oracle

Express = Callable[[Poly], Poly]  # from bits to qubits


def choose_way(rules: Sequence[Rule], on_qubits: Sequence[Formula], strategy: str, express: Express) -> tuple[str, str]:
    """For the open rules of one family: the way, and what decided it."""
    if rules[0].via:
        return rules[0].via, ""
    if (
        strategy not in ("auto", "feasible", "oracle")
        or sum(map(oracle_size, on_qubits)) > limits.current()["oracle_gates"]
    ):
        return "penalty", ""
    # A penalty without slack trains as well as an oracle, and mostly takes a fraction of its gates.
    for rule, formula in zip(rules, on_qubits, strict=True):
        try:
            penalty = slack_free(rule.formula)
        except LimitError:
            return "oracle", "a penalty would take more gates"
        if penalty is None:
            return "oracle", "a penalty would need slack qubits, which multiply the states"
        if outgrows_oracle(penalty.poly, formula, express):
            return "oracle", "a penalty would take more gates"
    return "penalty", ""


def outgrows_oracle(poly: Poly, formula: Formula, express: Express) -> bool:
    """Whether the polynomial has more products of Z than the formula's oracle has gates.

    One that is short over arcs can be vast over qubits, so the expansion is cut off early.
    """
    most = max(FEW_PHASES, oracle_size(formula))
    try:
        with limits.raised({"terms": 8 * most}):
            expanded = express(poly)
            return sum(2 ** len(monomial) for monomial in expanded) > most and len(z_terms(expanded)) > most
    except LimitError:
        return True


def oracle_size(formula: Formula) -> int:
    """Roughly the CX gates to compute the formula and uncompute it, without building anything."""
    size = 0
    for relation in relations(formula):
        width = int(magnitude(relation.poly)).bit_length() + 1
        adder = 4 * width * (sum(2 ** len(monomial) - 1 for monomial in relation.poly) + width)
        atoms = len(relation.poly.atoms)
        size += min(adder, 6 * atoms * 2**atoms) if atoms <= MOST_TABLE_BITS else adder
    return size
