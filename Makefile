PYTHON ?= python3
BIN := .venv/bin
INTERFACES := $(wildcard nmi_msgs/*/*.msg nmi_msgs/*/*.srv nmi_msgs/*/*.action)
KERNELS := $(shell grep -rl --include='*.py' '^@kernel' nmi_*)
JAZZY := build/jazzy
SITE := -c 'import sysconfig; print(sysconfig.get_path("purelib"))'
OFFLINE_TESTS := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	$(BIN)/pytest --ignore test/graph --numprocesses auto --maxprocesses 4 --dist loadfile
# One at a time, as a graph needs the machine to itself.
GRAPH_TESTS := $(BIN)/pytest test/graph
# Where the machine stalls for 120 ms, the safety stage rightly trips. So a test that fails is shown,
# and then tried up to twice more. test/support/stalls.py says what the last try excuses.
run = $(1) -m "$(2)" || $(1) -m "$(2)" --last-failed || NMI_LAST_TRY=1 $(1) -m "$(2)" --last-failed

.PHONY: demo install lint test test-long test-again jazzy bench soak docs clean

demo: install
	$(BIN)/nmi demo

install: .venv/installed .venv/kernels

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(call run,$(OFFLINE_TESTS),not long)
	$(call run,$(GRAPH_TESTS),not long)

test-long: install $(JAZZY)/installed
	$(call run,$(OFFLINE_TESTS),long)
	$(call run,$(GRAPH_TESTS),long)

# To find what flickers: no second tries, and every round runs.
ROUNDS ?= 20
WHICH ?= not long
test-again: install
	failed=0; for round in $$(seq $(ROUNDS)); do $(GRAPH_TESTS) -m "$(WHICH)" || failed=$$((failed + 1)); done; \
	echo "$$failed of $(ROUNDS) rounds failed"; test $$failed = 0

jazzy: install $(JAZZY)/installed
	$(BIN)/pytest test/graph/test_colcon.py

bench: install
	$(BIN)/python -m benchmarks

soak: install
	$(BIN)/python -m benchmarks.soak

docs: install
	$(BIN)/python tools/parameter_tables.py > docs/parameters.md

clean:
	rm -rf .venv build *.egg-info

.venv/installed: setup.py pyproject.toml $(INTERFACES)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[ros,dev,all]"
	touch $@

# ROS 2 Jazzy and colcon, as on a robot's computer. The libraries beside ROS are those of .venv.
$(JAZZY)/installed: tools/jazzy-requirements.txt | .venv/installed
	$(PYTHON) -m venv --clear $(JAZZY)
	$(JAZZY)/bin/pip install --quiet --no-compile --requirement $< "$$($(BIN)/pip freeze | grep ^numpy==)"
	$(BIN)/python $(SITE) > "$$($(JAZZY)/bin/python $(SITE))/libraries.pth"
	touch $@

# numba notices when a kernel's own file changes, but not when a kernel that it calls does.
.venv/kernels: $(KERNELS) | .venv/installed
	find nmi_* -name '*.nb[ic]' -delete
	$(BIN)/python -m compileall -q nmi_*
	$(BIN)/python tools/compile_kernels.py
	touch $@
