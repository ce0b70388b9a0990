# make demo          install xvagrid and run an example book
# make test          install the checks and run all that need no root
# make test-system   install SLURM and Chromium, and test with them and a full disk (Debian, as root)
# make bench         install ORE and measure speed and accuracy beside it (Linux)
#
# PYTHON=/path/to/python chooses the interpreter, and VENV=folder where to install.

VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
COMPILE := @"$(BIN)/python" -m compileall -q core tasks cluster pipeline
RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
CANDIDATES := $(if $(PYTHON),"$(PYTHON)",python3 python3.13 python3.12 python3.11 python3.14 python)
BENCHMARKS ?= speed integration accuracy error_bars scale calibration strips fourier expansion products wrong_way scenarios capital what_if prices
SYSTEM := slurmctld slurmd slurm-client munge chromium

.PHONY: demo test test-system bench interpreter system
# Other goals side by side would install into one environment at once, or disturb a benchmark.
ifneq ($(MAKECMDGOALS),test test-system)
.NOTPARALLEL:
endif

demo: $(VENV)/.installed
	rm -rf demo/book demo/run
	"$(BIN)/xvagrid" example demo/book
	"$(BIN)/xvagrid" run demo/book --out demo/run

test: $(VENV)/.installed-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/pyright" --pythonpath "$(BIN)/python"
	"$(BIN)/lint-imports"
	"$(BIN)/pytest" -n 2 --dist worksteal --ignore tests/system

test-system: system $(VENV)/.installed-test
	"$(BIN)/pytest" tests/system

bench: $(VENV)/.installed $(VENV)/.installed-ore
	@status=0; for name in $(BENCHMARKS); do "$(BIN)/python" benchmarks/$$name.py || status=1; done; exit $$status

$(VENV)/.installed: pyproject.toml constraints.txt | interpreter
	@echo "Installing xvagrid into $(VENV)"
	$(INSTALL) --editable .
	$(COMPILE)
	@touch $@

$(VENV)/.installed-test: pyproject.toml constraints.txt | interpreter
	@echo "Installing xvagrid and its checks into $(VENV)"
	$(INSTALL) --editable ".[test]"
	$(COMPILE)
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-ore: constraints.txt | interpreter
	$(INSTALL) open-source-risk-engine==1.8.17.0
	@touch $@

# The tests start daemons of their own. A policy-rc.d that exits with 101 keeps apt from starting the system's.
system:
	@[ "$$(id -u)" = 0 ] || { echo "The system tests need root, to start SLURM and mount a disk." >&2; exit 1; }
	@set -e; PATH="$$PATH:/usr/sbin:/sbin"; missing=; \
	for program in slurmctld slurmd sbatch munged chromium; do command -v $$program >/dev/null || missing=1; done; \
	[ -n "$$missing" ] || exit 0; \
	command -v apt-get >/dev/null || { echo "Install these packages first: $(SYSTEM)" >&2; exit 1; }; \
	if [ ! -e /usr/sbin/policy-rc.d ]; then \
		trap 'rm -f /usr/sbin/policy-rc.d' EXIT; trap 'exit 1' HUP INT TERM; \
		printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d; chmod +x /usr/sbin/policy-rc.d; \
	fi; \
	echo "Installing $(SYSTEM)"; \
	apt-get update -qq; \
	DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends $(SYSTEM)

# Creates the environment if it is missing or half made. One that exists must agree with PYTHON.
interpreter:
	@if [ -x "$(BIN)/pip" ] && "$(BIN)/python" $(RECENT) 2>/dev/null; then \
		[ -z "$(PYTHON)" ] || [ "$$("$(PYTHON)" -V)" = "$$("$(BIN)/python" -V)" ] || { \
			echo "$(VENV) was made with another Python than $(PYTHON). Delete it, or set VENV=folder." >&2; \
			exit 1; }; \
		exit 0; \
	fi; \
	if [ -e "$(VENV)/.installed" ]; then \
		echo "The Python in $(VENV) no longer runs. Delete that folder and try again." >&2; \
		exit 1; \
	fi; \
	for python in $(CANDIDATES); do \
		if "$$python" $(RECENT) 2>/dev/null; then exec "$$python" -m venv "$(VENV)"; fi; \
	done; \
	echo xvagrid needs Python 3.11 or later, and found none among: $(CANDIDATES) >&2; \
	echo "Install one, or name it with PYTHON=/path/to/python." >&2; \
	exit 1
