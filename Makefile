# Every target sets up .venv first. PYTHON must be 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: setup demo test lint bench
setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable ".[rl,cluster,dev]"
	touch $@

demo: setup
	$(BIN)/python evaluate.py --objective outage --out results/demo/outage --overwrite
	$(BIN)/python evaluate.py --objective rate --out results/demo/rate --overwrite
	@echo "Open results/demo/rate/paths.png to see the flights."

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# mypy and import-linter cannot follow the folders of a checkout, so they read an installed copy.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(PIP) --no-deps --target build/typed .
	cp -r benchmarks examples train.py evaluate.py build/typed
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache \
		-p uavenv -p benchmarks -p examples -m train -m evaluate
	cd build/typed && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

# mobile-env is only a yardstick, and pins its own dependencies.
.venv-mobile-env/installed:
	$(PYTHON) -m venv .venv-mobile-env
	.venv-mobile-env/bin/python -m pip install --quiet mobile-env
	touch $@

bench: setup .venv-mobile-env/installed
	$(BIN)/python -m benchmarks $(ARGS)
