"""The SymPy pass. SymPy sees each distinct shape of constraint once, never the ground terms."""

from fractions import Fraction
from functools import cache
from typing import Any

# A leaf's number, or an operator with its parts. `not` stands on leaves only in a normal shape.
Shape = int | bool | tuple[Any, ...]

# How this value was found was not recorded.
MOST_LEAVES_TO_MINIMISE = 5


@cache
def normal_logic(shape: Shape, leaves: int) -> Shape:
    """Negation normal form, or a conjunction of clauses where that is hardly longer: those split apart."""
    from sympy import Symbol
    from sympy.logic.boolalg import And, Not, Or, simplify_logic, to_nnf

    symbols = [Symbol(f"leaf{number:06}") for number in range(leaves)]
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    operators = {"and": And, "or": Or, "not": Not}

    def to_sympy(part: Any) -> Any:
        return symbols[part] if isinstance(part, int) else operators[part[0]](*map(to_sympy, part[1:]))

    def from_sympy(part: Any) -> Shape:
        if not part.args:
            return numbers[part] if part in numbers else bool(part)
        return (type(part).__name__.lower(), *map(from_sympy, part.args))

    normal = to_nnf(to_sympy(shape))
    if leaves <= MOST_LEAVES_TO_MINIMISE:
        clauses = simplify_logic(normal, form="cnf")
        if clauses.count(Symbol) <= 2 * normal.count(Symbol):
            normal = clauses
    return from_sympy(normal)


@cache
def vanishing_polynomial(count: int, open_below: bool, open_above: bool) -> tuple[Fraction, ...]:
    """Coefficients, highest first, of a polynomial in t that is 0 at 0..count-1.

    It is at least 1 at the other whole numbers on each open side, and has the least degree that allows.
    """
    from sympy import Poly, Symbol, factorial, ff

    t = Symbol("t")
    polynomial = ff(t, count, evaluate=True) / factorial(count)
    if count % 2 and open_below:
        polynomial *= t if open_above else -1
    return tuple(Fraction(int(value.p), int(value.q)) for value in Poly(polynomial.expand(), t).all_coeffs())
