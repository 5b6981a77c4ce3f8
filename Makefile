# Every target sets up what it needs in .venv. Only Python 3.11+ is assumed.
PYTHON ?= python3
BIN := .venv/bin
PINNED := --constraint constraints.txt --editable
# Three workers fill two cores, since some tests wait. Threads of their own would only compete.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist loadgroup

.PHONY: demo test test-slow lint format reference constraints

demo: .venv/.installed  ## Run the example cohort into results/golub
	$(BIN)/subtyper demo

test: .venv/.installed-dev
	$(PYTEST) -m "not slow"

test-slow: .venv/.installed-dev  ## The tutorial, deployment, SLURM and the public cohorts
	$(PYTEST) -m slow

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --snakefile workflow/Snakefile

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow

reference: .venv/.installed  ## Rewrite config/README.md and docs/api.md from the source
	$(BIN)/python -m subtyper.config.reference
	$(BIN)/python docs/make_api.py

constraints: .venv/.installed  ## Pin new dependencies; with ARGS=--upgrade, renew every pin
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make constraints" --quiet -o constraints.txt $(ARGS)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Subtyper needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv==0.13.15

# uv is several times faster. pip is the fallback, since only it reads a site's pip.conf.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode $(PINNED) $(1) \
	|| $(BIN)/python -m pip install --quiet $(PINNED) $(1)

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,'.[cluster$(comma)dev]')
	@touch $@ .venv/.installed

comma := ,
