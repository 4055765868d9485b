"""The worst energy of any bit string, for the approximation ratios of Picariello et al., arXiv:2512.10813."""

from collections import defaultdict

from qdsl.compiler.ir.plan import Plan
from qdsl.model.polynomial import total


def worst_energy(plan: Plan) -> float:
    """Climbs from all ones, which is itself the worst for a route with distances of 0 or more.

    For other models the climb ends at a local maximum, which can only understate the ratios.
    """
    outside = total(register.violation() for register in plan.registers)
    energy = (plan.whole_cost or plan.cost) + (plan.violation + outside) * plan.weight
    touching = defaultdict(list)
    for monomial, coefficient in energy.items():
        for atom in monomial:
            touching[atom].append((monomial, coefficient))
    ones, climbing = set(touching), True
    while climbing:
        climbing = False
        for atom, terms in touching.items():
            gain = sum(value for monomial, value in terms if all(other in ones or other == atom for other in monomial))
            if gain < 0 if atom in ones else gain > 0:
                ones ^= {atom}
                climbing = True
    return float(energy.evaluate(dict.fromkeys(ones, 1)))
