PYTHON ?= python3
BIN := .venv/bin
FIRST ?= 0
COUNT ?= 500
FAMILY ?= epidemics

.PHONY: run test soak coverage lint bench

run: .venv/installed
	$(BIN)/python -m sweep.run studies/sobol_biswas.toml

# The tests start many processes, and each would compile all its imports again without bytecode.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --dist worksteal -q

soak: .venv/installed-dev
	$(BIN)/python -m tests.generated.soak $(FIRST) $(COUNT) $(FAMILY)

coverage: .venv/installed-dev
	$(BIN)/python -m tests.coverage.table

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ONLY)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
