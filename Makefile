# Every target first sets up what it needs in .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
# The address of an index that has PyTorch's CPU build, if pip's own has not. On Linux that saves several GB.
TORCH_INDEX ?=
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
TORCH := $(if $(TORCH_INDEX),$(PIP) --index-url "$(TORCH_INDEX)" --no-deps torch)
DEMO := results/demo

.SILENT: .venv/core .venv/rl
.PHONY: setup demo first-result compiled test oldest lint bench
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
	@echo "==> A first plan"
	$(BIN)/uavenv plan --out $(DEMO)/plan.png --overwrite

# This runs beside pip, and compiles what the later commands need.
compiled: .venv/core
	$(BIN)/uavenv plan six-users --objective min-rate --out $(DEMO)/separate.png --overwrite >$(DEMO)/compile.log 2>&1
	$(BIN)/uavenv plan city --out $(DEMO)/city.png --overwrite >>$(DEMO)/compile.log 2>&1

demo: first-result
	@$(MAKE) --no-print-directory --silent --jobs 2 .venv/rl compiled
	@echo "==> One shared message: the paper's planners, ours, and a trained agent"
	$(BIN)/python evaluate.py --method straight --method hover-and-fly --method sca --method joint \
		--method ppo-paper-rate --out $(DEMO)/rate --overwrite
	@echo "==> Separate data: each node sends its own"
	$(BIN)/python evaluate.py six-users --objective min-rate --method hover-and-fly --method sca --method joint \
		--out $(DEMO)/separate --overwrite
	@echo "==> A flight through a city"
	$(BIN)/uavenv plan city --out $(DEMO)/city.png --overwrite
	@echo "Open plan.png, separate.png and city.png in $(DEMO) to see the flights."

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Every dependency at the lower limit that pyproject.toml gives it, and quick tests that between them use each one.
OLDEST := .venv-oldest/bin/python
QUICK := tests/test_release.py tests/uavenv/files tests/uavenv/outputs/test_pictures.py \
	tests/uavenv/outputs/test_exports.py tests/uavenv/test_vector_env.py tests/uavenv/test_parallel.py \
	tests/planners/test_methods.py::test_paper_planners_match_a_separate_implementation \
	tests/agents/test_adapter.py tests/agents/test_wrapped_rows.py tests/planners/separate/test_schedules.py \
	tests/experiments/precompiling/test_first_run.py \
	tests/experiments/commands/test_cli.py::test_train_then_resume_then_evaluate \
	tests/experiments/commands/test_cli.py::test_bad_input_gets_one_line_and_leaves_nothing \
	tests/experiments/sweeps/test_cluster.py tests/test_examples.py::test_a_fleet_is_trained_by_skrls_mappo_and_flown

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-oldest
	$(OLDEST) tests/oldest.py > .venv-oldest/pins.txt
	$(if $(TORCH_INDEX),$(OLDEST) -m pip install --constraint .venv-oldest/pins.txt --index-url "$(TORCH_INDEX)" --no-deps torch)
	$(OLDEST) -m pip install --requirement .venv-oldest/pins.txt hypothesis psutil pytest
	$(OLDEST) -m pip install --no-build-isolation --no-deps --editable .
	touch $@

oldest: .venv-oldest/installed
	$(OLDEST) -c "import benchmarks.peer"
	$(OLDEST) -m pytest $(QUICK)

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

.venv/bench: .venv/installed
	$(PIP) --editable ".[bench]"
	touch $@

bench: .venv/bench .venv-mobile-env/installed
	$(BIN)/python -m benchmarks $(ARGS)
