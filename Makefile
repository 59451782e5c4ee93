PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo docs reference pictures test test-full test-oldest check-wheels lint bench bench-commands bench-options bench-scale bench-auditing bench-phases bench-radio bench-proposals bench-revising bench-accuracy bench-records bench-warnings bench-intervals bench-budgets bench-methods bench-sampling bench-maps notebooks

demo: .venv/has-base
	$(BIN)/placement demo --out demo-run --overwrite

# Each test process gets one thread for linear algebra: the processes already fill the cores.
test test-full test-oldest: export OMP_NUM_THREADS = 1
test test-full test-oldest: export OPENBLAS_NUM_THREADS = 1
# Many tests start the program afresh, and each would otherwise compile its source again.
unexport PYTHONDONTWRITEBYTECODE
PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal

test: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) -m "not full"

test-full: .venv/has-dev
	$(BIN)/pytest $(PARALLEL) -m full

# Two releases of Numba would keep replacing each other's cache beside the source.
test-oldest: $(OLDEST)/has-test
	NUMBA_CACHE_DIR="$(CURDIR)/$(OLDEST)/numba-cache" $(OLDEST)/bin/pytest $(PARALLEL)

check-wheels: .venv/has-dev
	$(BIN)/python tools/check_wheels.py

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy placement objectives datasets tools

docs: .venv/has-dev
	$(BIN)/mkdocs build
	@echo "To read the manual: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

reference: .venv/has-base
	$(BIN)/python tools/write_reference.py

pictures: .venv/has-dev
	$(BIN)/python tools/draw_pictures.py

bench: .venv/has-bench
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/fronts.py

bench-commands: .venv/has-bench
	$(BIN)/python benchmarks/whole_commands.py

bench-options: .venv/has-base
	$(BIN)/python benchmarks/options.py

bench-scale: .venv/has-bench
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/archives.py

bench-phases: .venv/has-base
	$(BIN)/python benchmarks/phases.py

bench-radio: .venv/has-bench
	$(BIN)/python benchmarks/radio.py
	$(BIN)/python benchmarks/gateways.py time
	$(BIN)/python benchmarks/gateways.py

bench-auditing: .venv/has-base
	$(BIN)/python benchmarks/auditing.py

bench-proposals: .venv/has-base
	$(BIN)/python benchmarks/proposals.py
	$(BIN)/python benchmarks/proposals.py real

bench-revising: .venv/has-base
	$(BIN)/python benchmarks/revising.py

bench-accuracy: .venv/has-bench
	$(BIN)/python benchmarks/default_path.py
	$(BIN)/python benchmarks/against_kmeans.py
	$(BIN)/python benchmarks/against_pysensors.py

bench-records: .venv/has-bench
	$(BIN)/python benchmarks/keeping.py
	$(BIN)/python benchmarks/promises.py
	$(BIN)/python benchmarks/adding.py
	$(BIN)/python benchmarks/faults.py

bench-warnings: .venv/has-base
	$(BIN)/python benchmarks/events.py

bench-intervals: .venv/has-base
	$(BIN)/python benchmarks/intervals.py

bench-budgets: .venv/has-base
	$(BIN)/python benchmarks/mixing.py
	$(BIN)/python benchmarks/covering.py
	$(BIN)/python benchmarks/areas.py

bench-methods: .venv/has-bench
	$(BIN)/python benchmarks/methods.py
	$(BIN)/python benchmarks/surveys.py

bench-sampling: .venv/has-base
	$(BIN)/python benchmarks/adaptive_sampling.py

bench-maps: .venv/has-bench
	$(BIN)/python benchmarks/mapping.py
	$(BIN)/python benchmarks/mapping_scale.py

notebooks: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/has-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch $@ .venv/has-base

.venv/has-bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[bench,images,wavelets]'
	@touch $@ .venv/has-base

$(OLDEST)/has-test: pyproject.toml tools/lower_bounds.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python tools/lower_bounds.py > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--constraint $(OLDEST)/bounds.txt --editable '.[test]'
	@touch $@
