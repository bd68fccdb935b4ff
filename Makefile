PYTHON ?= python3
PROFILE ?= quick
JOBS ?= 2
# TORCH=cpu installs PyTorch's CPU build, in place of several GB of CUDA on Linux.
TORCH ?= pypi
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: book test lint bench clean

book: $(INSTALLED)
	$(BIN)/eegbook build --profile $(PROFILE) --jobs $(JOBS)

test: $(INSTALLED)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses $(JOBS) --dist loadfile --no-loadscope-reorder

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	for script in $(filter-out %/fitting.py,$(wildcard benchmarks/*.py)) benchmarks/fitting.py; do \
		$(BIN)/python $$script || exit 1; \
	done

clean:
	rm -rf _build

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
ifeq ($(TORCH),cpu)
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --index-url https://download.pytorch.org/whl/cpu torch
else ifneq ($(TORCH),pypi)
	$(error TORCH must be cpu or pypi)
endif
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
