"""What a tour's circuit for a device owes to its couplings, and what to its code and to training."""

import sys
from copy import copy
from dataclasses import replace

from qdsl.compiler.plan.uncoupling import uncoupled
from qdsl.options.bundle import Options
from qdsl.policy.circuit import compilation_for
from qdsl.running.sampling import sample
from qdsl.simulate.estimators import StateEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.train.schedules import angle_units, ramps

CONTROLS = (
    "The circuit that `compile --train` writes",
    "`uncoupled`, trained the same way",
    "The circuit, with an untrained ramp of angles",
    "`uncoupled`, with that ramp",
    "`uniform`: random bit strings of the same code",
)


def without_couplings(fresh):
    """`fresh` has built nothing yet."""
    control = copy(fresh)
    control.ansatz = replace(fresh.ansatz, plan=uncoupled(fresh.ansatz.plan))
    return control


def untrained(compilation):
    """The same ramp for every instance, in units of the cost layer's standard deviation."""
    estimator = StateEstimator(compilation.simulator, LOSSES["auto"])
    return compilation.ansatz.to_angles(ramps(estimator, compilation.ansatz.depth)[0] * angle_units(estimator))


def control_shares(model, backend, shots):
    """The optimum's share of all noisy shots, for each of `CONTROLS`; and the circuit's two-qubit gates."""
    circuit = compilation_for(model, Options().updated(backend=backend))
    if not circuit.ansatz.plan.is_truncated:
        sys.exit("the insertion code lost to another plan, which has no such controls")
    control, trained = without_couplings(circuit), circuit.train()
    runs = [
        (circuit, trained),
        (control, control.train()),
        (circuit, untrained(circuit)),
        (control, untrained(control)),
    ]
    optimum, spectrum = circuit.evaluate(trained).optimum, circuit.simulator.spectrum
    shares = [each.decoder.decode(sample(each, angles, shots, 0)).share_at(optimum) for each, angles in runs]
    return [*shares, spectrum.uniform @ spectrum.optimal], circuit.bind(trained).num_nonlocal_gates()
