"""The parts of a report, which notebooks show too."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from qdsl._support.errors import printable
from qdsl.output import text
from qdsl.output.pictures.markup import element, image, preformatted, table
from qdsl.output.plan_text import option_cells, plan_facts
from qdsl.output.schedule_text import full_name, has_table, later_start, left_out, shift_facts, shift_table
from qdsl.results.explanation import Explanation
from qdsl.results.result_data import ResultData
from qdsl.results.schedules import schedules

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MOST_DRAWN_QUBITS = 16
MOST_DRAWN_GATES = 400
OPENING_GATES = 30


def answer(result: ResultData) -> Iterator[str]:
    from qdsl.output.pictures.canvas import render
    from qdsl.output.pictures.plot import answer_drawing

    if result.proof or result.status == "submitted":
        yield preformatted(text.describe_result(result))
        return
    if result.samples:
        *values, objective = text.answer_cells(result.samples[0])
        yield f'<div class="scroll">{table([objective, *values])}</div>'
    else:
        advice, _, faults = text.advice(result).partition("\n")
        yield element("p", advice)
        if faults:
            yield preformatted(faults)
    if drawing := answer_drawing(result, with_timeline=False):
        yield image(render(drawing, ".svg"), "The answer as a picture")
    yield table(text.figures(result))
    if result.repaired:
        yield preformatted("\n".join(text.repairs(result.repaired)))


def timetables(result: ResultData, plain_too: bool = True) -> Iterator[str]:
    from qdsl.output.pictures.canvas import render
    from qdsl.output.pictures.timeline import draw_timeline

    for best in result.samples[:1]:
        for schedule in filter(has_table, schedules(best.model, best.values)):
            if schedule.route.is_plain and not plain_too:
                continue
            if schedule.route.timing:
                yield image(render(partial(draw_timeline, [schedule]), ".svg"), "The windows, and each stop's time")
            for shift in schedule.used:
                head, *rows = shift_table(schedule, shift)
                facts = [*shift_facts(schedule, shift), *later_start(schedule, shift)]
                yield element("h3", ", ".join([full_name(schedule, shift), *facts]))
                yield table(rows, head)
            yield from (element("p", f"{how.capitalize()}: {names}") for how, names in left_out(schedule))


def plan(explanation: Explanation) -> Iterator[str]:
    rows = explanation.constraints
    if rows:
        cells = [(row.name, f"{row.count:,}", row.enforced_by, row.why) for row in rows]
        yield table(cells, ("Constraint", "Count", "Enforced by", "Why"))
    if ways := [(row.name, *option_cells(option)) for row in rows for option in row.options]:
        yield table(ways, ("Constraint", "Way", "States", "Qubits", "Gates"))
    yield table(plan_facts(explanation))
    if explanation.warning:
        yield element("p", f"Warning: {explanation.warning}")


def circuit(gates: "QuantumCircuit", labels: Sequence[str]) -> Iterator[str]:
    """`labels` name the qubits. Their numbers stay, and keep two equal names apart."""
    names = [printable(f"{name} (q{qubit})") for qubit, name in enumerate(labels)]
    counts = ", ".join(f"{count:,} {name}" for name, count in gates.count_ops().items())
    yield element("p", f"Before transpiling: {gates.num_qubits:,} qubits, depth {gates.depth():,}; {counts}.")
    if gates.num_qubits <= MOST_DRAWN_QUBITS and len(gates) <= MOST_DRAWN_GATES:
        yield preformatted(_with_named_qubits(gates, names).draw("text", fold=-1).single_string())
        return
    yield element("p", f"It is too large to draw. These are the first of its {len(gates):,} operations.")
    rows = [
        (
            step.name,
            ", ".join(names[gates.find_bit(qubit).index] for qubit in step.qubits),
            ", ".join(f"{angle:.4g}" if isinstance(angle, float) else str(angle) for angle in step.params),
        )
        for step in gates.data[:OPENING_GATES]
    ]
    yield table(rows, ("Gate", "Qubits", "Angles"))


def _with_named_qubits(gates: "QuantumCircuit", names: Sequence[str]) -> "QuantumCircuit":
    """Qiskit labels a wire by its register, so each qubit gets one of its own."""
    from qiskit import QuantumCircuit, QuantumRegister

    named = QuantumCircuit(*(QuantumRegister(1, name) for name in names), *gates.cregs)
    named.compose(gates, inplace=True)
    return named
