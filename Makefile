BIN := .venv/bin

.PHONY: demo test lint docs install

demo: install
	$(BIN)/temoa-bridge run quickstart --out out/quickstart

test: .venv/installed-test
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict --site-dir out/site

install: .venv/installed

$(BIN)/pip:
	@python="$$(PYTHON='$(PYTHON)' sh .ci/find-python)" && "$$python" -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/installed
