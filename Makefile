# `make` reproduces the paper. It needs Python 3.11 or later, and builds .venv by itself.
# Pass options on with ARGS, as in `make ARGS="--config seeds=25"` or `make test ARGS="-k moments"`.

PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
RUN := .venv/bin/python -m
INSTALL := $(RUN) pip install --quiet --disable-pip-version-check --no-compile
# Quicker than pip's own compiling: it uses all cores and skips the packages' tests.
COMPILE := $(RUN) compileall -qq -j 0 -x /tests/
REPRODUCE := .venv/bin/fmra reproduce

# An editable install records the folder's path, so the stamp's name depends on that path.
LINKED := .venv/linked-$(firstword $(shell pwd -P | cksum))

.PHONY: all quick extensions theory comparison archive test test-slow test-slurm lint docs
.PHONY: bench measure tables requirements

all: $(LINKED)
	$(REPRODUCE) -- $(ARGS)

quick: $(LINKED)
	$(REPRODUCE) --quick -- $(ARGS)

extensions: $(LINKED)
	$(REPRODUCE) -- extensions $(ARGS)

theory: $(LINKED)
	$(REPRODUCE) -- theory $(ARGS)

comparison: $(LINKED)
	$(REPRODUCE) -- comparison $(ARGS)

archive: $(LINKED)
	$(REPRODUCE) -- archive $(ARGS)

test: .venv/dev
	$(RUN) pytest --numprocesses auto --dist worksteal $(ARGS)

# Longer fits, crashes, reruns, installation from a wheel and from git, and the report in Chromium.
test-slow: .venv/dev .venv/docs
	$(RUN) pytest --numprocesses auto --dist worksteal -m slow $(ARGS)

# Needs root on Debian or Ubuntu: it installs SLURM and runs it in a private network namespace.
test-slurm: .venv/dev
	.ci/with-slurm $(RUN) pytest -m slurm $(ARGS)

lint: .venv/dev
	$(RUN) ruff check src tests benchmarks docs
	$(RUN) ruff format --check src tests benchmarks docs
	$(RUN) mypy
	PATH="$$PWD/.venv/bin:$$PATH" $(RUN) snakefmt --check Snakefile workflow
	$(RUN) snakemake --lint
	.venv/bin/lint-imports

bench: .venv/bench
	$(RUN) benchmarks $(ARGS)

# What the docs' tables need beside `make`, `make comparison` and `make theory`. Once a loss in the
# survey has guided a change to the fit, move SURVEY on to seeds that have never been run.
SURVEY ?= --first-seed 10000 --count 200
measure: .venv/bench
	$(RUN) benchmarks.survey $(SURVEY)
	$(RUN) benchmarks rivals sizes speed components events scaling floors
	$(REPRODUCE) -- extensions --configfile config/manual.yaml

tables: $(LINKED)
	$(RUN) benchmarks.tables $(ARGS)

# The manual as a site, at site/index.html. A broken link or anchor fails the build.
docs: .venv/docs
	PATH="$$PWD/.venv/bin:$$PATH" $(RUN) mkdocs build --strict $(ARGS)

# Pin again after a change to the dependencies in pyproject.toml. Needs uv.
PIN := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
requirements:
	$(PIN) pyproject.toml --output-file requirements.txt
	$(PIN) pyproject.toml --extra dev --constraint requirements.txt --output-file requirements-dev.txt
	$(PIN) pyproject.toml --extra docs --constraint requirements-dev.txt --output-file requirements-docs.txt

.venv/pinned: requirements.txt
	@test -n "$(PYTHON)" || { echo "fmra needs Python 3.11 or later: make PYTHON=/path/to/python"; exit 2; }
	@echo "Installing the pinned requirements into .venv"
	test -x .venv/bin/pip || "$(PYTHON)" -m venv .venv
	$(INSTALL) --no-deps --requirement requirements.txt
	-$(COMPILE) .venv/lib
	touch $@

$(LINKED): .venv/pinned pyproject.toml
	$(INSTALL) --no-deps --editable .
	$(COMPILE) src
	rm -f .venv/linked-*
	touch $@

.venv/dev .venv/docs: .venv/%: requirements-%.txt | $(LINKED)
	$(INSTALL) --no-deps --requirement $<
	-$(COMPILE) .venv/lib
	touch $@

.venv/bench: pyproject.toml | $(LINKED)
	$(INSTALL) --constraint requirements.txt --editable ".[bench]"
	touch $@
