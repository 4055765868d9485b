"""The loop knows nothing of routes: a neighbourhood of bits gets all that it offers."""

import math
from dataclasses import dataclass
from functools import partial

import pytest

import qdsl
from qdsl.options.bundle import Options
from qdsl.running.compilation import Compilation
from qdsl.search import choice
from qdsl.search.neighbourhood import Proposal
from qdsl.search.sampling import Tally
from qdsl.search.settings import Effort, Sizes

GAINS = [3, -1, 4, -1, -5, 9]
MODEL = f"param gain = {GAINS}\nvar x[0..5]: binary\nmaximize sum(gain[i] * x[i] for i in 0..5)"


@dataclass(frozen=True)
class TwoBits:
    """One task of two small models, each of one bit."""

    stream: tuple
    gains: list

    def simulate(self, random):
        shots = random.integers(2, size=(2, 16))
        return [int(row[(row * gain).argmax()]) for row, gain in zip(shots, self.gains, strict=True)], Tally(2, 32)

    def compile(self, device):
        options = Options().replaced(backend=device, gamma=[0.0], beta=[math.pi / 4], reduce=False)
        return [Compilation(qdsl.parse(f"var y: binary\nmaximize {gain} * y"), options) for gain in self.gains]

    def read(self, samples):
        return [found[0].values[0] for found in samples]


@dataclass(frozen=True)
class Sweep:
    bits: list
    rounds = 3

    def best(self):
        return self.bits

    def dump(self):
        return {"bits": self.bits}

    def propose(self, round_number):
        low, high = 2 * round_number, 2 * round_number + 2
        task = TwoBits((round_number,), GAINS[low:high])
        return Proposal([task], lambda kept: Sweep(self.bits[:low] + kept[0] + self.bits[high:]))


class BitNeighbourhood:
    sizes = Sizes(range(1, 2), Effort(1, 1), Effort(1, 1), lambda size: size)

    def fingerprint(self):
        return "bits"

    def start(self, sampler, given):
        return Sweep(given or [0] * 6)

    def resume(self, sampler, saved):
        return Sweep(saved["bits"])


@pytest.fixture
def solve(monkeypatch):
    bits = choice.Method("bits", lambda model: True, lambda model, saved: BitNeighbourhood())
    monkeypatch.setattr(
        "qdsl.policy.choosing.method_for", partial(choice.method_for, methods=[choice.METHODS[0], bits])
    )
    return lambda **options: qdsl.solve(qdsl.parse(MODEL), decompose="on", workers=1, **options)


@pytest.mark.parametrize("backend", ["subspace", "aer", "fake_manila"])
def test_the_next_neighbourhood_takes_what_routes_refuse(solve, backend):
    result = solve(backend=backend)
    assert (result.objective, result.subproblems, result.backend) == (16, 6, backend)
    assert result.decomposition.random_objective == result.guessing.mean_objective


def test_an_interrupted_run_resumes_at_its_round(solve, monkeypatch, tmp_path):
    propose, asked = Sweep.propose, []

    def interrupted_once(search, round_number):
        asked.append(round_number)
        if asked == [0, 1]:
            raise KeyboardInterrupt
        return propose(search, round_number)

    monkeypatch.setattr(Sweep, "propose", interrupted_once)
    stopped, resumed = (solve(checkpoint=tmp_path / "c.json") for _ in range(2))
    assert (stopped.objective, stopped.subproblems, stopped.decomposition.stopped_by) == (3, 2, "interrupt")
    assert (resumed.objective, resumed.subproblems, asked) == (16, 6, [0, 1, 1, 2])
