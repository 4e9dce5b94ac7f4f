# Each target installs what it needs, then calls CMake. docs/development.md lists them.

CORES ?= $(shell nproc)
BATCHES ?= ON
PYTHON_IN_VENV := $(CURDIR)/build/venv/bin/python

CONFIGURE := cmake --preset default --log-level=WARNING -DRIGSCOPE_BATCHES=$(BATCHES)
PROGRAMS_ONLY := -DRIGSCOPE_TESTS=OFF -DRIGSCOPE_BENCHMARKS=OFF -DRIGSCOPE_PYTHON=OFF
EVERYTHING := -DRIGSCOPE_JOBS=all -DRIGSCOPE_TESTS=ON -DRIGSCOPE_BENCHMARKS=ON -DRIGSCOPE_PYTHON=ON \
  "-DPython_EXECUTABLE=$(PYTHON_IN_VENV)"
BUILD := cmake --build build --parallel $(CORES)

.PHONY: all demo test signatures lint bench sanitize install deb clean
.NOTPARALLEL:

all:
	@scripts/setup.sh cameras
	$(CONFIGURE) -DRIGSCOPE_JOBS=all $(PROGRAMS_ONLY)
	$(BUILD)

# The noise tools alone: they need no OpenCV, and build in a fraction of the time.
demo:
	@scripts/setup.sh noise
	$(CONFIGURE) -DRIGSCOPE_JOBS=noise $(PROGRAMS_ONLY)
	$(BUILD)
	build/rigscope demo noise
	@echo "That was build/rigscope with the noise tools. 'make' adds the other commands."

test:
	@scripts/setup.sh cameras python test deb
	$(CONFIGURE) $(EVERYTHING)
	$(BUILD)
	JOBS=$(CORES) scripts/test.sh

# Writes the declared options into the Python package's signatures and docstrings.
signatures:
	@scripts/setup.sh cameras python test
	$(CONFIGURE) $(EVERYTHING)
	$(BUILD) --target python
	PYTHONPATH=build/python "$(PYTHON_IN_VENV)" scripts/signatures.py

lint:
	@scripts/setup.sh cameras python test lint
	$(CONFIGURE) $(EVERYTHING)
	JOBS=$(CORES) scripts/lint.sh
	build/venv/bin/ruff check
	build/venv/bin/ruff format --check --quiet
	build/venv/bin/mypy
	shellcheck .ci/run scripts/*.sh

bench:
	@scripts/setup.sh cameras python test bench
	$(CONFIGURE) $(EVERYTHING)
	$(BUILD) --target programs benchmarks
	scripts/bench.sh

sanitize:
	@scripts/setup.sh sanitize
	cmake --preset sanitize --log-level=WARNING
	cmake --build --preset sanitize --parallel $(CORES)
	ctest --preset sanitize

# It does not build, so that `sudo make install` compiles nothing as root.
PREFIX ?= /usr/local
install:
	cmake --install build --prefix "$(PREFIX)"

deb: all
	@scripts/setup.sh deb
	cd build && cpack

clean:
	rm -rf build build-pip build-sanitize
