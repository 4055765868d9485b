"""Train, run and decode one circuit."""

from dataclasses import replace

from qdsl._support import progress
from qdsl._support.errors import InfeasibleError
from qdsl.baselines.summary import counted
from qdsl.options.bundle import names
from qdsl.options.stages import SuppressionOptions
from qdsl.results.decoder_file import dump_decoder
from qdsl.results.result_data import Job, ResultData
from qdsl.results.run import Run
from qdsl.running.backends.receipts import Receipt, new_receipt_path
from qdsl.running.compilation import Compilation
from qdsl.running.controls import control_facts
from qdsl.running.forecast import require_a_run
from qdsl.running.sampling import backend_name, holds_state, job_price, sample
from qdsl.simulate.spectrum import CostSpectrum
from qdsl.train.stopping import showing_on_interrupt


def run_circuit(compilation: Compilation, run: Run) -> ResultData:
    model, options = compilation.model, compilation.options
    spectrum, name, sampling = checked_spectrum(compilation), backend_name(compilation), options.sampling
    path = sampling.receipt or new_receipt_path()
    require_a_run(compilation, options)
    compilation.backend.reserve = job_price(compilation, compilation.shots)  # which training must not use up
    angles = compilation.train(options.replaced(receipt=path))
    compilation.backend.reserve = 0.0
    with showing_on_interrupt(angles):
        facts = compilation.facts(angles)
        if facts["exact"]:
            compilation.warn_if_losing(angles, facts["exact"])
        facts |= control_facts(compilation, angles) | {"run": run}
        progress.report(f"Running on {name}")
        receipt = None
        if compilation.backend.is_hardware or sampling.receipt or not sampling.wait:
            receipt = Receipt(path, name, dump_decoder(compilation.decoder, facts))
        counts = sample(compilation, angles, compilation.shots, options.seed, receipt, sampling.wait)
    if sampling.wait:
        result_data = compilation.decoder.decode(counts, repair=sampling.repair, backend=name, **facts)
    else:
        result_data = ResultData(model, (), 0, backend=name, **facts)
    job = Job(receipt.job_id, str(receipt.path)) if receipt else None
    guesses, usage = counted(spectrum, model.sign) if spectrum else None, compilation.backend.usage
    if not counts or (usage and usage.jobs == 1 and sampling.qpu_budget is None):
        usage = None  # so that `fetch` gives the very same result
    return replace(result_data, job=job, guesses=guesses, usage=usage)


def checked_spectrum(compilation: Compilation) -> CostSpectrum | None:
    """Refuse an infeasible model before any training. None where the states are not listed."""
    train_on = "auto" if compilation.given_angles or holds_state(compilation) else compilation.options.training.train_on
    is_listed = compilation.simulates(train_on)
    if is_listed:
        refuse_infeasible(compilation)
    _warn_unused(compilation, backend_name(compilation))
    return compilation.simulator.spectrum if is_listed else None


def refuse_infeasible(compilation: Compilation) -> None:
    if not compilation.simulator.spectrum.feasible.any():
        states = compilation.ansatz.plan.states
        raise InfeasibleError(
            f"the model is infeasible: each of the {states:,} candidate answers breaks a constraint",
            "relax one, or check the data",
        )


def _warn_unused(compilation: Compilation, backend: str) -> None:
    if not compilation.backend.is_hardware:
        because = f"it is for IBM's devices, and this run is on {backend}"
        compilation.options.warn_unused(names(SuppressionOptions), because)
