"""The stages behind a Program, for the tests that look at one of them."""

from qdsl.options.bundle import Options
from qdsl.policy.alternatives import explanation_of
from qdsl.policy.circuit import compilation_for


def compiled(model, **options):
    return compilation_for(model, Options().updated(**options))


def explained(model, **options):
    return explanation_of(compiled(model, **options))
