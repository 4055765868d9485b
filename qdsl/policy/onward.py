"""Going on from one circuit's best sample, where its shots may well have missed the optimum."""

from dataclasses import replace
from typing import Any

from qdsl.options.bundle import Options
from qdsl.results.controls import Control, Controls
from qdsl.results.findings import Findings

SURE_SIGHTINGS = 10
FEWEST_STATES = 2**10  # with no more, a small model would be the whole model, and many of them an enumeration


def why_go_on(circuit: Findings) -> str | None:
    """It reads the samples alone. A best answer that was seldom seen suggests a better one that never was."""
    if circuit.exact is None or circuit.exact.states <= FEWEST_STATES:
        return None
    if circuit.objective is None:
        return f"none of one circuit's {circuit.shots:,} shots was feasible"
    seen = round(circuit.share_at(circuit.objective) * circuit.shots)
    if seen >= SURE_SIGHTINGS:
        return None
    return f"only {seen} of one circuit's {circuit.shots:,} shots gave its best answer, so a better may be unseen"


def onward_options(options: Options) -> Options:
    """What was asked of the one circuit does not suit small models."""
    return options.replaced(shots=None, depth=None, mixer="auto")


def joined(circuit: Findings, search: Findings) -> dict[str, Any]:
    """The fields that the search changes. An answer that no shot gave has a count of 0, so every share stands."""
    assert search.decomposition and circuit.model
    samples, sign = circuit.samples, circuit.model.sign
    if search.samples and (not samples or sign * search.samples[0].objective < sign * samples[0].objective):
        samples = (replace(search.samples[0], count=0), *samples)
    summary = replace(search.decomposition, after_circuit=True)
    fields = {"samples": samples, "decomposition": summary, "broken_rules": () if samples else search.broken_rules}
    if not (circuit.controls and search.controls):  # those of the circuit alone would flatter the whole
        return fields | {"controls": None}
    uniform = _better(circuit.controls.uniform, search.controls.uniform, sign)
    uncoupled = _better(circuit.controls.uncoupled, search.controls.uncoupled, sign)
    return fields | {"controls": Controls(uniform, uncoupled)}


def _better(circuit: Control, search: Control, sign: int) -> Control:
    """A control has both parts too. Its search makes its own start, since no sample of the circuit may help it."""
    found = [each.objective for each in (circuit, search) if each.objective is not None]
    return replace(circuit, objective=min(found, key=lambda objective: sign * objective, default=None))
