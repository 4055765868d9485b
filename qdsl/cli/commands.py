"""The subcommands. Each imports what it needs when it runs, so that `--help` stays quick."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qdsl._support.errors import BackendError, InfeasibleError, LimitError, QdslError, printable, suggest
from qdsl._support.files import bundled, read_source, write_files
from qdsl.cli.flags import ModelFile
from qdsl.cli.inputs import load_model
from qdsl.cli.outputs import Outputs, check_spares, used_files
from qdsl.cli.terminal import INTERRUPTED, Reply
from qdsl.options.bundle import Options, names
from qdsl.options.stages import TrainingOptions
from qdsl.results.usage import FAILED_JOBS

if TYPE_CHECKING:
    from qdsl.api.result import Result
    from qdsl.compiler.ir.angles import Angles
    from qdsl.model.model import Model


def new(name: Annotated[str, typer.Argument(metavar="NAME", help="An example, such as tsp.")]) -> Reply:
    """Write a bundled example model into the current folder."""
    examples = {path.stem: path for path in sorted(bundled("models").glob("*.qmod"))}
    example = examples.get(name.removesuffix(".qmod"))
    if example is None:
        raise QdslError(f"there is no example `{name}`", suggest(name, examples))
    path = Path(example.name)
    if path.exists():
        raise QdslError(f"{path} exists already", "move it away first")
    write_files({path: example.read_bytes()})
    return Reply(f"Wrote {path}. Next: qdsl solve {path}", {"file": str(path)})


def check(model: ModelFile, **options: Any) -> Reply:
    """Report every error in a model. Builds no circuit."""
    from qdsl.compiler.plan.checking import check_plannable

    loaded = load_model(model, options)
    check_plannable(loaded)
    sizes = {"decisions": len(loaded.decisions), "constraints": sum(len(f.instances) for f in loaded.constraints)}
    text = f"{printable(str(model))}: no errors (decisions: {sizes['decisions']}, constraints: {sizes['constraints']})"
    return Reply(text, {"status": "ok", "errors": [], **sizes})


def explain(model: ModelFile, **options: Any) -> Reply:
    """Say how each constraint is enforced, why, and what the circuit and a run on a device cost."""
    from qdsl.api import explaining

    with _advising_parts(loaded := load_model(model, options)):
        outlook = explaining.explain(loaded, Options().updated(**options))
    return Reply(str(outlook), outlook.to_dict())


def compile(
    model: ModelFile,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="A .qpy or .qasm circuit, or an .lp QUBO.")
    ],
    train: Annotated[bool, typer.Option("--train", help="Train the angles, and fix them in the circuit.")] = False,
    **options: Any,
) -> Reply:
    """Write the measured, transpiled circuit, and its decoder beside it."""
    from qdsl.api.program import compile as compile_model
    from qdsl.output.paths import check_circuit_path
    from qdsl.output.text import aligned, training_figures
    from qdsl.running.budget import refuse_budget
    from qdsl.train.stopping import Interrupted

    check_spares("-o", check_circuit_path(output), used_files(model, options))
    has_angles = train or options["gamma"] or options["angles"]
    if not (train and options["train_on"] == "backend") or options["gamma"] or options["angles"]:
        budget = Options().updated(qpu_budget=options["qpu_budget"])
        refuse_budget(budget, "compiling sends no job", "add --train --train-on backend")
    if output.suffix.lower() == ".lp":
        if has_angles:
            raise QdslError("a QUBO has no angles", "leave them out, or write a circuit (.qpy or .qasm)")
        return _write_qubo(load_model(model, options), output, options)
    with _advising_parts(loaded := load_model(model, options)):
        program = compile_model(loaded, **options)
        if not has_angles:
            Options().updated(**options).warn_unused(
                [*names(TrainingOptions), "time_limit"], "the angles stay parameters", "add --train"
            )
        try:
            angles, status = program.train() if has_angles else None, 0
        except Interrupted as interrupt:
            print(interrupt, file=sys.stderr)  # first, since a second Ctrl-C may cut the writing short
            angles, status = interrupt.angles, INTERRUPTED
        decoder = program.save(output, angles)
    training = angles.training if angles else None
    figures = aligned(list(training_figures(training.estimate if training else None, training)))
    text = "\n\n".join(filter(None, [str(program.plan), "\n".join(figures), f"Wrote {output} and {decoder}"]))
    written = {"circuit": str(output), "decoder": str(decoder), **_trained(angles)}
    written["angles_for"] = program.angles_for if angles else None
    return Reply(text, program.plan.to_dict() | written, status)


def _trained(angles: "Angles | None") -> dict[str, Any]:
    training = angles.training if angles else None
    return {
        "angles": angles and angles.to_dict(),
        "estimate": training and training.estimate and training.estimate.to_dict(),
        "training": training and training.to_dict(),
    }


def _write_qubo(model: "Model", output: Path, options: dict[str, Any]) -> Reply:
    from qdsl.output.qubo_file import save_qubo

    chosen = Options().updated(**options)
    chosen.warn_unused(sorted(options.keys() - {"penalty_weight"}), "a QUBO is no circuit")
    saved = save_qubo(model, output, chosen)
    facts = {
        "qubo": str(output),
        "decoder": str(saved.decoder),
        "qubits": saved.variables,
        "couplings": saved.couplings,
    }
    text = f"Wrote {output} ({saved.variables} variables, {saved.couplings} couplings) and {saved.decoder}"
    return Reply(printable(text), facts)


def solve(model: ModelFile, **options: Any) -> Reply:
    """Train, run and decode."""
    from qdsl.api import solving
    from qdsl.train.stopping import Interrupted

    options["wait"] = not options.pop("no_wait")
    outputs = Outputs.taken_from(options)
    if not options["wait"]:
        outputs.refuse("with --no-wait there is no answer for {} to write")
    outputs.check(used_files(model, options))
    try:
        loaded = load_model(model, options)
    except InfeasibleError as error:
        return _reply(solving.infeasible(error, options["seed"] or 0), outputs)
    outputs.check_model(loaded)
    try:
        result = solving.solve(loaded, **options)
    except Interrupted as interrupt:
        content = {"status": "interrupted", "objective": None, "solution": None, **_trained(interrupt.angles)}
        return Reply(str(interrupt), content | {"angles_for": interrupt.angles_for}, INTERRUPTED)
    return _reply(result, outputs)


def decode(
    decoder: Annotated[Path, typer.Argument(metavar="DECODER", help="The .qdsl.json file beside the circuit.")],
    counts: Annotated[
        Path, typer.Argument(metavar="COUNTS", help="A JSON object of counts, or a saved Sampler result.")
    ],
    **options: Any,
) -> Reply:
    """Decode counts from anywhere."""
    from qdsl.api.result import as_result
    from qdsl.compiler.reformulate.reformulated import as_written
    from qdsl.formats import sampler_result
    from qdsl.results.decoder_file import read_decoder
    from qdsl.results.restoring import restored

    outputs = Outputs.taken_from(options)
    outputs.check([decoder, counts])
    reader, facts = read_decoder(decoder)
    outputs.check_model(as_written(reader.model))
    measured = sampler_result.read(read_source(counts))
    try:
        result = reader.decode_foreign(measured, options["repair"], options["bit_order"] or "qiskit", **facts)
    except QdslError as error:
        raise QdslError(f"{counts}: {error.cause}", error.repair) from None
    return _reply(restored(as_result(result)), outputs)


def fetch(
    receipt: Annotated[Path, typer.Argument(metavar="RECEIPT", help="The file that `solve` wrote.")],
    wait: Annotated[bool, typer.Option("--wait/--no-wait", help="Wait for a job that has not finished.")] = False,
    **options: Any,
) -> Reply:
    """Collect and decode a hardware job."""
    from qdsl.api import fetching

    outputs = Outputs.taken_from(options)
    outputs.check([receipt])
    if outputs.files:
        outputs.check_model(fetching.receipt_model(receipt))
    return _reply(fetching.fetch(receipt, wait=wait, **options), outputs)


@contextmanager
def _advising_parts(model: "Model") -> Iterator[None]:
    from qdsl.search.choice import can_decompose

    try:
        yield
    except LimitError as error:
        if not can_decompose(model):
            raise
        advice = f"`qdsl solve` takes this model as many small circuits; for a single one, {error.repair}"
        raise LimitError(error.cause, advice, error.where) from None


def _reply(result: "Result", outputs: Outputs) -> Reply:
    from qdsl.baselines.guessing import DRAWS_INTERRUPTED

    failure, loop = outputs.write(result), result.decomposition or result.rounds
    if result.why_no_guessing == DRAWS_INTERRUPTED or (loop and loop.stopped_by == "interrupt"):
        return Reply(str(result), result.to_dict(), INTERRUPTED)
    if loop and loop.stopped_by == FAILED_JOBS:
        return Reply(str(result), result.to_dict(), BackendError.exit_status)
    return Reply(str(result), result.to_dict(), failure if result.status in ("feasible", "submitted") else 1)
