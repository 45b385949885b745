PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# pip compiles what it installs, but not a package that stays editable.
COMPILE := $(BIN)/python -m compileall -q shared services
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup

.PHONY: run test test-all install lint docs reference pictures bench bench-orders bench-live bench-replicas bench-simulate bench-sweep bench-matching bench-grid bench-commitment

run: .venv/.product
	@exec $(BIN)/gateclock run $(ARGS)

test: .venv/.tools
	$(PYTEST) -m "not slow" $(ARGS)

test-all: .venv/.tools .venv-peers/.ready
	$(PYTEST) $(ARGS)

install: .venv/.product

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.tools
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict $(ARGS)

reference: .venv/.tools
	$(BIN)/python docs/scripts/reference.py

pictures: .venv/.tools
	$(BIN)/python docs/scripts/pictures.py $(ARGS)

bench: .venv/.product .venv-peers/.ready
	$(BIN)/python benchmarks/clearing.py --peers .venv-peers/bin/python $(ARGS)

bench-orders: .venv/.product
	$(BIN)/python benchmarks/orders.py $(ARGS)

bench-live: .venv/.product
	$(BIN)/python benchmarks/live.py $(ARGS)

bench-replicas: .venv/.product
	$(BIN)/python benchmarks/replicas.py

bench-simulate: .venv/.product .venv-peers/.ready
	$(BIN)/python benchmarks/simulate.py --peers .venv-peers/bin/python $(ARGS)

bench-grid: .venv/.product .venv-peers/.ready
	$(BIN)/python benchmarks/grid.py --peers .venv-peers/bin/python $(ARGS)

bench-commitment: .venv/.product .venv-peers/.ready
	$(BIN)/python benchmarks/commitment.py --peers .venv-peers/bin/python $(ARGS)

bench-matching: .venv/.tools
	$(BIN)/python benchmarks/matching.py

bench-sweep: .venv/.tools
	$(BIN)/python benchmarks/sweep.py $(ARGS)

.venv-peers/.ready: benchmarks/peers-requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gateclock needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	$(COMPILE)
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	$(COMPILE)
	@touch $@ .venv/.product
