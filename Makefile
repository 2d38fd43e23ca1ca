PYTHON ?= python3
BIN := .venv/bin
BUILD_DOCS := $(BIN)/sphinx-build -q -W --keep-going docs build/docs
BUILT_FROM := setup.cfg setup.py $(wildcard salib_sobolmatrix/surrogates/gp/loops/*.[ch])

.PHONY: demo docs test test-slow bench browser

demo: .venv/installed
	$(BIN)/salib-sobolmatrix demo --report sobolmatrix-demo.html

docs: .venv/installed-docs
	$(BUILD_DOCS)

test: .venv/installed-test .venv/browser
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BUILD_DOCS)
	$(BIN)/pytest -q -rs -n 2 --dist worksteal -m "not slow"

# The longest tests, most of them on whole published ensembles, which `make test` leaves out.
test-slow: .venv/installed-test
	$(BIN)/pytest -q -rs -n 2 -m slow

# About two hours on two cores. Each benchmark rewrites its tables in docs/.
bench: .venv/installed-bench .venv/browser
	for name in accuracy trust dependent next_runs effects questions regimes chance reading speed sizes pictures; do \
		$(BIN)/python -m benchmarks.$$name || exit; done

# The report's tests use $CHROMIUM, or the chromium on PATH, or else Playwright's own, which needs
# no root. With none of them they skip. `make test` tries to fetch it once; `make browser` again.
browser: .venv/installed-test
	rm -f .venv/browser
	$(MAKE) .venv/browser

.venv/browser: .venv/installed-test
	test -n "$$CHROMIUM" || command -v chromium >/dev/null \
		|| PLAYWRIGHT_DOWNLOAD_CONNECTION_TIMEOUT=10000 $(BIN)/playwright install --only-shell chromium \
		|| echo "No browser could be installed, so the report's browser tests will be skipped."
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
