PYTHON ?= python3
VENV ?= .venv
CASE ?= cases/siilinjarvi.yaml
# Further cases for `make bench` to measure.
CASES ?=

BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

# pycddlib is compiled against GMP, and Homebrew keeps that where no compiler looks.
BREW := $(shell brew --prefix 2>/dev/null)
ifneq ($(BREW),)
export CPPFLAGS := $(CPPFLAGS) -I$(BREW)/include
export LDFLAGS := $(LDFLAGS) -L$(BREW)/lib
endif

.PHONY: run test docs sanitize bench

run: $(INSTALLED)
	@$(BIN)/fortify run "$(CASE)"

# mypy uses only one core, so it runs beside the tests. Either of the two fails the target.
test: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m compileall -q fortify
	$(BIN)/mypy & \
	$(BIN)/pytest -q --numprocesses auto --dist loadfile --no-loadscope-reorder; \
	tests=$$?; wait $$! && exit $$tests

# The manual as a site, in build/site. The variable silences the theme's notice about later
# versions of MkDocs, which the pins in pyproject.toml keep out.
docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --config-file .ci/site/mkdocs.yml

# The tests that reach the C code, under AddressSanitizer and UBSan. This needs gcc.
# Python is not built with the sanitizer, so its runtime is preloaded and leaks are not reported.
# A finding ends the process at once, and --capture=sys lets its report through.
SANITIZED_TESTS ?= tests/native tests/reliability tests/search tests/test_against_oracle.py
sanitize: $(INSTALLED)
	FORTIFY_SANITIZE=1 ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	$(BIN)/pytest -q --capture=sys $(SANITIZED_TESTS)

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks $(BENCH) $(CASES)

# An environment that is already there is brought up to date, never replaced.
$(INSTALLED): pyproject.toml
	@$(BIN)/python -c "import cdd" 2>/dev/null || PYTHON="$(PYTHON)" sh .ci/prerequisites
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[all,dev,docs]"
	@touch $@
