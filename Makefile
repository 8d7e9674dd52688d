PYTHON ?= python3
VENV ?= .venv
CASE ?= cases/siilinjarvi.yaml
CASES ?= $(wildcard $(foreach group,scale hard stretch,../shared/acceptance/$(group)/*.yaml))

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: run test bench

run: $(INSTALLED)
	@$(BIN)/fortify run "$(CASE)"

test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks $(BENCH) $(CASES)

# An environment that is already there is brought up to date, never replaced.
$(INSTALLED): pyproject.toml $(wildcard fortify/native/*.[ch])
	@$(BIN)/python -c "import cdd" 2>/dev/null || PYTHON="$(PYTHON)" sh .ci/prerequisites
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[all,dev]"
	@touch $@
