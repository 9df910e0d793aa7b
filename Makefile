# PYTHON: the interpreter that .venv is made from. SHARED: a folder with the benchmark data.
PYTHON ?= python3
ACTIVATE := . .venv/bin/activate
NO_ROS := .venv/gavel-setup/no-ros
DEMO := example:office --faults example:office-faults --out runs/demo-$(shell date +%Y%m%d-%H%M%S)

.PHONY: demo test test-system lint setup clean

demo: setup
	@$(ACTIVATE) && if [ -f $(NO_ROS) ]; then \
		cat $(NO_ROS); echo "Running the same mission on the virtual clock instead."; \
		exec gavel simulate $(DEMO); \
	else \
		exec gavel run $(DEMO) --sim --speedup 10 --console --open; \
	fi

# Without the `=`, pytest takes the folder for one of tests, and looks there for its settings.
# Where the system has a pytest that is new enough, .venv has no such command of its own.
test: setup
	$(ACTIVATE) && python -m pytest -n 3 --dist loadgroup $(if $(SHARED),--shared="$(SHARED)")

# One at a time: each starts a simulator and a fleet's Nav2. TESTS narrows them down.
test-system: setup
	$(ACTIVATE) && GAVEL_SYSTEM_TESTS=1 python -m pytest -rs $(or $(TESTS),tests/system) $(if $(SHARED),--shared="$(SHARED)")

lint: setup
	$(ACTIVATE) && ruff check . && ruff format --check . && mypy && lint-imports --no-logo \
		&& python tools/check_scripts.py

setup:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 10) or sys.exit( \
		"Gavel needs Python 3.10 or later. Name one: make PYTHON=python3.12")'
	@$(PYTHON) tools/prepare.py

clean:
	rm -rf .venv build install log dist
