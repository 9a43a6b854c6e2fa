# Every target first sets up what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
# The address of an index that has PyTorch's CPU build, if pip's own has not. On Linux that saves several GB.
TORCH_INDEX ?=
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --constraint constraints.txt
TORCH := $(if $(TORCH_INDEX),$(PIP) --index-url "$(TORCH_INDEX)" --no-deps torch)
DEMO := results/demo

.PHONY: setup demo first-result compiled test lint bench
setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(TORCH)
	$(PIP) --editable ".[rl,fleet,cluster,dev]"
	touch .venv/core .venv/rl $@

# The demo installs in two steps, and shows a result between them.
.venv/core: pyproject.toml constraints.txt
	@echo "==> Installing the simulator and the planners"
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/rl: pyproject.toml constraints.txt | .venv/core
	@echo "==> Installing PyTorch and Stable-Baselines3, for the agents, and compiling. Meanwhile, open $(DEMO)/plan.png"
	$(TORCH)
	$(PIP) --editable ".[rl]"
	touch $@

first-result: .venv/core
	@echo "==> A first plan, and a table with a quick and loose bound"
	$(BIN)/uavenv plan --out $(DEMO)/plan.png --overwrite
	$(BIN)/uavenv evaluate --method straight --method hover-and-fly --method joint --bound-effort 0.1 \
		--out $(DEMO)/first --overwrite

# This runs beside pip, so `cat` makes it write whole lines. What it fails to compile, the demo compiles later.
compiled: .venv/core
	$(BIN)/uavenv compile paper 2>&1 | cat
	$(BIN)/uavenv plan city --out $(DEMO)/city.png --overwrite 2>&1 >/dev/null | cat

demo: first-result
	@$(MAKE) --no-print-directory --silent --jobs 2 .venv/rl compiled
	@echo "==> Every planner and the shipped agents"
	$(BIN)/python evaluate.py --objective outage --out $(DEMO)/outage --overwrite
	$(BIN)/python evaluate.py --objective rate --out $(DEMO)/rate --overwrite
	@echo "==> A flight through a city"
	$(BIN)/uavenv plan city --out $(DEMO)/city.png --overwrite
	@echo "Open $(DEMO)/city.png and $(DEMO)/rate/paths.png to see the flights."

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# mypy and import-linter cannot follow the folders of a checkout, so they read an installed copy.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(PIP) --quiet --no-deps --target build/typed .
	cp -r benchmarks examples train.py evaluate.py build/typed
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache \
		-p uavenv -p benchmarks -p examples -m train -m evaluate
	cd build/typed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

# mobile-env is only a yardstick, and pins its own dependencies.
.venv-mobile-env/installed:
	$(PYTHON) -m venv .venv-mobile-env
	.venv-mobile-env/bin/python -m pip install --quiet mobile-env
	touch $@

.venv/bench: .venv/installed
	$(PIP) --editable ".[bench]"
	touch $@

bench: .venv/bench .venv-mobile-env/installed
	$(BIN)/python -m benchmarks $(ARGS)
