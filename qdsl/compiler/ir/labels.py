"""A name for each qubit, in the model's own terms."""

from collections import Counter, defaultdict
from itertools import count

from qdsl.compiler.ir.plan import Plan
from qdsl.model.model import Decision, indexed
from qdsl.model.polynomial import variable


def qubit_labels(plan: Plan, width: int) -> list[str]:
    """For a logical circuit of `width` qubits, scratch included. The names hold users' text, unescaped."""
    labels = _digits(plan, named := _indicators(plan)) | named
    penalised, slack = {*plan.cost.atoms, *plan.violation.atoms}, count()
    for qubit in range(plan.width):
        if qubit not in labels:  # where presolve fixes everything, one qubit is left with nothing to hold
            labels[qubit] = f"slack {next(slack)}" if qubit in penalised else "idle qubit"
    flag = ["feasibility flag"] * (plan.measured - plan.width)
    return [*map(labels.__getitem__, range(plan.width)), *flag, *(f"scratch {n}" for n in range(width - plan.measured))]


def _indicators(plan: Plan) -> dict[int, str]:
    """The qubits that equal one of the model's bits, or its negation."""
    equal: dict[int, str] = {}
    negated: dict[int, str] = {}
    for decision, images in zip(plan.model.decisions, plan.readout, strict=True):
        names = [indexed(decision.name, decision.index + subscript) for subscript in decision.kind.subscripts()]
        if bits := plan.one_hot_integers.get(decision.first_atom):
            names = [f"{decision} == {value}" for value in bits]
            images = [plan.express(variable(bit)) for bit in bits.values()]
        for name, image in zip(names, images, strict=True):
            if len(image.atoms) == 1:
                (qubit,) = image.atoms
                if image == variable(qubit):
                    equal.setdefault(qubit, name)
                elif image == 1 - variable(qubit):
                    negated.setdefault(qubit, f"not {name}")
    return negated | equal


def _digits(plan: Plan, named: dict[int, str]) -> dict[int, str]:
    """The other qubits that decisions are read from: the bits of an integer, or of a choice in binary code."""
    readers: dict[int, list[Decision]] = defaultdict(list)
    for decision, images in zip(plan.model.decisions, plan.readout, strict=True):
        for qubit in {qubit for image in images for qubit in image.atoms} - named.keys():
            readers[qubit].append(decision)
    labels, places = {}, Counter[str]()
    for qubit, (first, *others) in sorted(readers.items()):
        number = f"{first}..{others[-1]}" if others else str(first)
        labels[qubit] = f"{number} bit {places[number]}"
        places[number] += 1
    return labels
