"""Computing when a van goes back to the depot: by a table over the reachable loads, or by an adder."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from qdsl.compiler.ir.flags import Returns
from qdsl.compiler.ir.gates import Gates
from qdsl.compiler.ir.logic.toffoli import FALSE, TRUE, Parity, among, toggle, wire

# How this value was found was not recorded.
MOST_TABLED_LOADS = 48


def compute_returns(gates: Gates, returns: Returns, garbage: list[int]) -> list[int]:
    """The qubit that holds each flag. The caller undoes these gates, then releases the garbage."""
    loads = reachable_loads(returns)
    ways = [lambda gates, garbage: returns_by_adder(gates, returns, garbage)]
    if loads:
        ways.append(lambda gates, garbage: returns_by_table(gates, returns, loads, garbage))
    return gates.cheapest(ways, garbage)


def reachable_loads(returns: Returns) -> list[set[int]] | None:
    """What the van may carry after each step, or None if a table of that would be large."""
    demands = set(returns.demands)
    loads = [demands]
    for step in range(1, len(returns.choices)):
        most = min(returns.capacity, _heaviest(returns, step + 1))
        loads.append(demands | {load + demand for load in loads[-1] for demand in demands if load + demand <= most})
        if len(loads[-1]) > MOST_TABLED_LOADS:
            return None
    return loads


def _heaviest(returns: Returns, customers: int) -> int:
    return sum(sorted(returns.demands)[-customers:])


def returns_by_table(gates: Gates, returns: Returns, loads: list[set[int]], garbage: list[int]) -> list[int]:
    """Keeps no load, only the answers to the questions "is it over this?" that a later step asks."""
    flags: list[int] = []

    def over(step: int, threshold: int) -> Parity:
        below = [load for load in loads[step] if load <= threshold]
        return TRUE if not below else FALSE if len(below) == len(loads[step]) else exceeds(step, max(below))

    @cache
    def exceeds(step: int, threshold: int) -> Parity:
        row = returns.places[step]
        alone = among(row, (qubit for qubit, demand in zip(row, returns.demands, strict=True) if demand > threshold))
        cases = overflows(step, threshold) if step else []
        return alone ^ wire(record(wire(flags[step - 1]), cases)) if cases else alone

    def overflows(step: int, threshold: int) -> list[tuple[Parity, Parity]]:
        """Exclusive cases in which the step's demand, on top of the load, passes the threshold."""
        customers = defaultdict(list)
        if _heaviest(returns, step + 1) > threshold:
            for qubit, demand in zip(returns.places[step], returns.demands, strict=True):
                if demand <= threshold:
                    customers[over(step - 1, threshold - demand)].append(qubit)
        return [(among(returns.places[step], qubits), load) for load, qubits in customers.items() if load != FALSE]

    def record(unless: Parity, cases: Sequence[tuple[Parity, Parity]]) -> int:
        garbage.append(target := gates.borrow())
        for case in cases:
            toggle(gates, target, [*case, ~unless])
        return target

    for step, choice in enumerate(returns.choices, 1):
        cases = overflows(step, returns.capacity)
        flags.append(record(wire(choice), cases) if cases else choice)
        if cases:
            gates.add("cx", choice, flags[-1])
    return flags


def returns_by_adder(gates: Gates, returns: Returns, garbage: list[int]) -> list[int]:
    """A load register, offset so that passing the capacity carries out of its top bit.

    The adder is that of Cuccaro et al., "A new quantum ripple-carry addition circuit", arXiv:quant-ph/0410184.
    """
    width = returns.capacity.bit_length()
    offset = 2**width - 1 - returns.capacity

    def register() -> list[int]:
        qubits = [gates.borrow() for _ in range(width)]
        garbage.extend(qubits)
        return qubits

    def write(step: int, qubits: list[int], plus: int) -> None:
        row = returns.places[step]
        for place, target in enumerate(qubits):
            ones = (qubit for qubit, demand in zip(row, returns.demands, strict=True) if demand + plus >> place & 1)
            toggle(gates, target, [among(row, ones)])

    load, operand, flags = register(), register(), []
    garbage.append(carry_in := gates.borrow())
    columns = list(zip([carry_in, *operand], load, operand, strict=False))
    write(0, load, offset)
    for step, choice in enumerate(returns.choices, 1):
        write(step, operand, 0)
        for carry, total, addend in columns:
            gates.add("cx", addend, total)
            gates.add("cx", addend, carry)
            gates.add("rccx", carry, total, addend)
        flags.append(choice)
        if _heaviest(returns, step + 1) > returns.capacity:
            flags[-1] = gates.borrow()
            garbage.append(flags[-1])
            toggle(gates, flags[-1], [wire(operand[-1]), ~wire(choice)])
            gates.add("cx", choice, flags[-1])
        if step == len(returns.choices):
            break
        for carry, total, addend in reversed(columns):
            gates.add("rccx", carry, total, addend)
            gates.add("cx", addend, carry)
            gates.add("cx", carry, total)
        write(step, operand, 0)
        unloaded = register()  # a return swaps this in: the old load cannot be erased, only set aside
        write(step, unloaded, offset)
        for old, new in zip(load, unloaded, strict=True):
            gates.add("cx", new, old)
            gates.add("rccx", flags[-1], old, new)
            gates.add("cx", new, old)
    return flags
