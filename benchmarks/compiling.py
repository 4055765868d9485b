"""The stages behind a Program, for the benchmarks that time one of them."""

from qdsl.options.bundle import Options
from qdsl.policy.circuit import compilation_for


def compiled(model, **options):
    return compilation_for(model, Options().updated(**options))
