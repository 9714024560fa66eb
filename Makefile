PYTHON ?= python3
# pyedflib has no wheel for Python 3.13, and so needs a compiler.
SYSTEM_PACKAGES ?= klayout magic netgen-lvs ngspice libngspice0 yosys iverilog opensta ruby gawk \
	python3-venv python3-dev libpython3-dev gcc libc6-dev
TEST_PACKAGES ?= $(if $(SYSTEM_PACKAGES),xvfb xauth chromium xschem)
BIN := .venv/bin
FLOORS := pdk_sky130 analog digital layout verification scripts

.PHONY: build setup test-setup lint test test-slow bench clean

build: setup
	$(BIN)/neuro130 build

setup:
	@sh scripts/install_tools.sh $(SYSTEM_PACKAGES)
	@$(MAKE) --no-print-directory .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test]'
	touch $@

# numba and hdbscan are large, and only the slow tests and the benchmarks sort spikes.
.venv/sorting: .venv/installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,sorting]'
	touch $@

test-setup: setup
	@sh scripts/install_tools.sh $(TEST_PACKAGES)

# mypy names modules by their folders, so it reads the root through a link called neuro130.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	links=$$(mktemp -d) && ln -s "$$PWD" "$$links/neuro130" && \
	MYPYPATH="$$links" $(BIN)/mypy $(addprefix -p neuro130.,$(FLOORS)); \
	status=$$?; rm -r "$$links"; exit $$status

# The build comes first: the tests of the whole chip read out/.
test: test-setup lint build
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-slow: test-setup build
	@$(MAKE) --no-print-directory .venv/sorting
	$(BIN)/pytest -m slow

bench: setup
	@$(MAKE) --no-print-directory .venv/sorting
	@sh scripts/install_tools.sh $(if $(SYSTEM_PACKAGES),qrouter)
	$(BIN)/python -P -m neuro130.scripts.benchmarks

# Only the files that neuro130 wrote.
clean: setup
	$(BIN)/python -P -m neuro130.scripts.commands.clean
