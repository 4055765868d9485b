PYTHON ?= python3
BIN := .venv/bin
BENCH_VENV ?= .venv-bench
PEERS := networkx qiskit-optimization qiskit-addon-opt-mapper qamomile pyvrp elkai psutil ortools dwave-samplers

.PHONY: demo test lint reference outputs bench

demo: .venv/installed
	$(BIN)/qdsl solve models/tsp.qmod

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

reference: .venv/installed
	$(BIN)/python -m tests.support.reference

outputs: .venv/installed
	REWRITE_OUTPUTS=1 $(BIN)/pytest -q tests/test_docs.py -k print

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

bench: export OMP_NUM_THREADS = 1
bench: $(BENCH_VENV)/installed
	@echo "Data: models/ and seeded random numbers; no instance is downloaded. Published instances: docs/measurements.md#data"
	$(BENCH_VENV)/bin/python -m benchmarks.compile_speed $(COMPILE_FLAGS)
	$(BENCH_VENV)/bin/python -m benchmarks.simulator_speed $(SIMULATOR_FLAGS)
	$(BENCH_VENV)/bin/python -m benchmarks.kernel_speed $(KERNEL_FLAGS)
	$(BENCH_VENV)/bin/python -m benchmarks.start_up
	$(BENCH_VENV)/bin/python -m benchmarks.tour_quality
	$(BENCH_VENV)/bin/python -m benchmarks.training_cost
	$(BENCH_VENV)/bin/python -m benchmarks.estimators
	$(BENCH_VENV)/bin/python -m benchmarks.small_models
	$(BENCH_VENV)/bin/python -m benchmarks.clock_size
	$(BENCH_VENV)/bin/python -m benchmarks.feasible
	$(BENCH_VENV)/bin/python -m benchmarks.routing $(ROUTING_FLAGS)
	$(BENCH_VENV)/bin/python -m benchmarks.general_models $(or $(GENERAL_FLAGS),--groups examples growth --growth-refine 20)
	$(BENCH_VENV)/bin/python -m benchmarks.deliveries $(or $(DELIVERY_FLAGS),--groups small random --seeds 0 --small-stops 5)

# Naming qdsl again with each peer keeps pip from downgrading what qdsl needs.
# qokit pins an older Qiskit, and its C kernel needs none of its dependencies.
$(BENCH_VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/pip install --quiet --editable .
	for peer in $(PEERS); do \
		$(BENCH_VENV)/bin/pip install --quiet --editable . $$peer || echo "$$peer is absent: it did not install"; \
	done
	$(BENCH_VENV)/bin/pip install --quiet --no-deps qokit || echo "qokit is absent: it did not install"
	touch $@
