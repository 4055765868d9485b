"""Writing a model's QUBO as an LP file, with its decoder."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qdsl._support import limits, stored
from qdsl._support.errors import QdslError
from qdsl._support.files import StrPath, write_files
from qdsl._support.warning import warn
from qdsl.compiler.ir.normal import magnitude
from qdsl.compiler.plan.qubo import Qubo, make_qubo
from qdsl.model.model import Model
from qdsl.model.numbers import Number, common_unit, digits
from qdsl.options.bundle import Options
from qdsl.results.decoder import Decoder
from qdsl.results.decoder_file import dump_decoder

MOST_NAME_LENGTH = 200  # readers limit the length of a line


@dataclass(frozen=True)
class SavedQubo:
    decoder: Path
    variables: int
    couplings: int


def save_qubo(model: Model, path: StrPath, options: Options) -> SavedQubo:
    """Of the options, only `penalty_weight` and `limits` matter."""
    path = Path(path)
    if os.path.realpath(path) == os.path.realpath(model.name):
        raise QdslError(f"writing {path} would overwrite the model", "choose another name")
    with limits.raised(options.limits):
        qubo = make_qubo(model, options.plan.penalty_weight)
        limits.check("digits", digits(int(magnitude(qubo.energy))), "the QUBO's coefficients have {} digits")
    _warn_of_rounding(qubo)
    content = dump_decoder(Decoder(model, qubo.readout, qubo.width), {"qubits": qubo.width})
    decoder = path.with_name(path.name + ".qdsl.json")  # m.qdsl.json belongs to m.qpy, whose bits differ
    write_files({path: "\n".join(_lines(model, qubo)) + "\n", decoder: stored.dumps("decoder", content)})
    return SavedQubo(decoder, qubo.width, sum(len(monomial) == 2 for monomial in qubo.energy))


def _lines(model: Model, qubo: Qubo) -> Iterator[str]:
    yield "\\ A QUBO from qdsl. In a bit string for `qdsl decode`, q0 is the rightmost bit."
    if model.maximize:
        yield "\\ The model maximises, so its objective is negated here."
    for decision, atoms in zip(model.decisions, qubo.readout, strict=True):
        if bits := sorted({bit for atom in atoms for bit in atom.atoms}):
            # Users' names stand in comments only, quoted and in ASCII.
            name = json.dumps(str(decision))[:MOST_NAME_LENGTH]
            yield f"\\ q{bits[0]}{f' to q{bits[-1]}' if bits[1:] else ''}: {name}"
    yield from ("Minimize", " energy:")
    yield from (f"  {_signed(qubo.energy.get((bit,), 0))} q{bit}" for bit in range(qubo.width))
    if pairs := sorted(monomial for monomial in qubo.energy if len(monomial) == 2):
        yield "  + ["
        yield from (f"  {_signed(2 * qubo.energy[pair])} q{pair[0]} * q{pair[1]}" for pair in pairs)
        yield "  ] / 2"
    if qubo.energy.offset:
        yield f"  {_signed(qubo.energy.offset)}"
    yield from ("Subject To", "Binary", *(f" q{bit}" for bit in range(qubo.width)), "End")


def _signed(value: Number) -> str:
    size = max(value, -value)
    return f"{'-' if value < 0 else '+'} {size.numerator if size.denominator == 1 else float(size)!r}"


def _warn_of_rounding(qubo: Qubo) -> None:
    """Annealers add in floating point, where a penalty can drown the steps of the objective."""
    sizes = [max(value, -value) for monomial, value in qubo.cost.items() if monomial]
    step = max(common_unit(sizes), min(sizes, default=0) // 1000)
    if magnitude(qubo.energy) > step * 2**53:
        warn(
            "the QUBO's coefficients span more than 64-bit floats resolve, so a solver may confuse close answers",
            "round the model's coefficients, or give a smaller --penalty-weight",
        )
