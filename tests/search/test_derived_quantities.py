"""Decomposing models with extrema, picked entries and `all_different`, against brute force."""

import pytest

import qdsl
from tests.support.random_models import random_derived_model


@pytest.mark.filterwarnings("ignore::qdsl.QdslWarning")
def test_answers_are_feasible_and_have_their_true_objective():
    answered = 0
    for seed in range(15):
        case = random_derived_model(seed)
        if not case.feasible:
            continue
        result = qdsl.solve(qdsl.parse(case.text), decompose="on", refine=5, workers=1)
        if result.status == "feasible":
            (objective,) = [objective for objective, solution in case.feasible if solution == result.solution]
            assert result.objective == pytest.approx(float(objective)), seed
            answered += 1
    assert answered >= 10
