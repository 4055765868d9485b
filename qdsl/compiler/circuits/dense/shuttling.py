"""Gates that do not commute, such as a mixer's, on a line: qubits are swapped until they are side by side."""

from collections.abc import Sequence

from qdsl.compiler.ir.gates import Gate, Gates

LOOKAHEAD = 12
DISCOUNT = 0.8


def shuttle(gates: Gates, ops: Sequence[Gate], order: Sequence[int], restore: bool = True) -> list[int]:
    """Add gates of one or two qubits, on places. Returns the qubit at each place, which `restore` leaves as it was."""
    line = list(order)
    pairs, done = [qubits for _, qubits, _ in ops if len(qubits) == 2], 0
    for name, qubits, angle in ops:
        if len(qubits) == 2:
            done += 1
            left, right = sorted(map(line.index, qubits))
            if right - left > 1:
                meeting = _meeting(line, left, right, pairs[done : done + LOOKAHEAD])
                for place in (*range(left + 1, meeting), *range(right, meeting, -1)):
                    _swap(gates, line, place)
        gates.add(name, *map(line.index, qubits), angle=angle)
    home, sweep = {qubit: place for place, qubit in enumerate(order)}, 0
    while restore and line != list(order):
        sweep += 1
        for place in range(1 + sweep % 2, len(line), 2):
            if home[line[place - 1]] > home[line[place]]:
                _swap(gates, line, place)
    return line


def _meeting(line: list[int], left: int, right: int, coming: Sequence[tuple[int, ...]]) -> int:
    """Where the right one of two qubits should end: best for the coming gates, and else halfway."""

    def cost(meeting: int) -> tuple[float, int]:
        moved = line[:left] + line[left + 1 : right] + line[right + 1 :]
        moved[meeting - 1 : meeting - 1] = line[left], line[right]
        distances = (abs(moved.index(a) - moved.index(b)) for a, b in coming)
        return sum(far * DISCOUNT**ahead for ahead, far in enumerate(distances)), abs(2 * meeting - left - right - 1)

    return min(range(left + 1, right + 1), key=cost)


def _swap(gates: Gates, line: list[int], place: int) -> None:
    line[place - 1], line[place] = line[place], line[place - 1]
    for pair in ((place - 1, place), (place, place - 1), (place - 1, place)):
        gates.add("cx", *pair)
