# Every target sets itself up. All that it needs is Python 3.11 or later.
PYTHON ?= python3
UV := $(or $(shell command -v uv),.tools/bin/uv)
READY := .venv/.ready-$(shell $(PYTHON) -c 'import sys; print(sys.hexversion)')
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test lint lab bench baseline format clean

book: $(READY)
	$(BIN)/jupyter-book build . --warningiserror --nitpick

test: lint book
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY)
	JUPYTER_CONFIG_PATH="$(CURDIR)/.jupyter" $(BIN)/jupyter lab lectures $(ARGS)

bench: $(READY)
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

baseline: book
	$(BIN)/python tests/book/shown.py

format: $(READY)
	$(BIN)/ruff format .
	$(BIN)/jupytext --quiet --to md:myst $$(grep -l '^kernelspec:' lectures/*.md)

clean:
	rm -rf _build

$(READY): pyproject.toml uv.lock | $(UV)
	$(UV) sync --locked --all-extras --python $(PYTHON)
	rm -f .venv/.ready-*
	touch $@

# Some systems ship Python without venv, and some without pip.
.tools/bin/uv:
	($(PYTHON) -m venv .tools && .tools/bin/python -m pip install --quiet uv) \
		|| $(PYTHON) -m pip install --quiet --upgrade --target .tools uv
