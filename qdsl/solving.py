"""Train, run and decode in one call."""

from typing import Any

from qdsl import limits, progress
from qdsl.angles import Angles
from qdsl.errors import InfeasibleError
from qdsl.model.model import Model
from qdsl.options import DEFAULT_SHOTS, Options
from qdsl.program import Program, checked_model
from qdsl.results.result import Result
from qdsl.simulate import memory

MOST_AER_WORK = 2**31  # amplitudes times gates: a few seconds


def solve(model: Model, **options: Any) -> Result:
    """Compile, train, run and decode. The options are those of `qdsl solve`, such as `shots=2048`."""
    chosen = Options().updated(**options)
    with limits.raised(chosen.limits):
        limits.check("shots", chosen.shots or 0, "{} shots were asked for")
        try:
            return _solve_whole(Program(checked_model(model), chosen))
        except InfeasibleError as error:
            return infeasible(error, chosen.seed)


def infeasible(error: InfeasibleError, seed: int) -> Result:
    return Result(None, (), 0, seed=seed, proof=str(error))


def _solve_whole(program: Program) -> Result:
    plan, shots = program._ansatz.plan, program._options.shots or DEFAULT_SHOTS
    if memory.fits(plan) and not program._simulator.landscape.feasible.any():
        raise InfeasibleError(
            f"the model is infeasible: each of the {plan.states:,} candidate answers breaks a constraint",
            "relax one, or check the data",
        )
    name = _backend_name(program)
    angles = program.train()
    facts = program._facts(angles)
    progress.report(f"Running on {name}")
    return program._decoder.decode(sample(program, angles, shots, program._options.seed), backend=name, **facts)


def sample(program: Program, angles: Angles, shots: int, seed: int) -> dict[str, int]:
    """Counts from the program's backend."""
    if program._backend.device is not None:
        from qdsl.backends.devices import run_on_device

        return run_on_device(program.bind(angles), program._backend.device, shots, seed)
    if _backend_name(program) == "subspace":
        return program._simulator.sample(program._ansatz.to_matrix(angles), shots, seed)
    from qdsl.backends.aer import run_ideal

    return run_ideal(program.bind(angles), shots, seed)


def _backend_name(program: Program) -> str:
    if program._backend.name != "auto":
        return program._backend.name
    if program._ansatz.plan.width > 24:
        return "subspace"
    return "aer" if 2**program._blueprint.width * program._blueprint.size <= MOST_AER_WORK else "subspace"
