PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
# These files mark that what a user needs is installed, and that the development tools are installed too.
READY := .venv/.ready
TOOLS := .venv/.tools
FETCH_UV := install --quiet --disable-pip-version-check --only-binary :all: uv
INSTALL := $(UV) pip install --quiet --python $(BIN)/python
RESOLVE := $(UV) pip compile --quiet --no-header --no-annotate
KALIGN = $(filter kalign-python==%,$(shell cat requirements.txt))
# The linter and formatter of the report's scripts and styles. It needs Node.js.
BIOME := npx --yes @biomejs/biome@2.6.11
# The tests of one file share a worker, so that the file's fixtures are made once.
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile
KERNEL_TESTS := oddities algorithm_1 alignment_chain data_set fast_paths gene_table genomes joint_kernels lengths moves newick \
	outputs posterior reconcile rooting search sequence_kernels stored subtrees support_method
# Every platform and version of Python on which the dependencies must come as wheels.
WHEEL_PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin
WHEEL_PYTHONS := 3.11 3.12 3.13

# Python keeps the bytecode of a module when it first imports the module. Without bytecode every job of the workflow
# would start several times slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install example example-sequences test test-quick test-bounds lint format settings pins check-wheels

install: $(READY)
	$(BIN)/python -m compileall -qq -x '/tests?/' .venv/lib

# uv installs in seconds. Any recent pip can fetch uv, which saves the slow setup of a pip in the new environment.
$(UV):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "duorec needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv --without-pip .venv
	$(PYTHON) -m pip --python $(BIN)/python $(FETCH_UV) 2> /dev/null \
		|| { $(PYTHON) -m venv .venv && $(BIN)/python -m pip $(FETCH_UV); }

$(READY): requirements.txt pyproject.toml | $(UV)
	$(INSTALL) --only-binary :all: -r requirements.txt \
		|| { echo "The pinned versions cannot be installed here. Trying the newest versions that have wheels." \
		&& $(INSTALL) --only-binary :all: -r pyproject.toml --extra slurm --extra cluster-generic pip; }
	@$(INSTALL) --only-binary :all: $(KALIGN) 2> /dev/null \
		|| echo "Kalign has no wheel for this system. Only unaligned sequences and isoforms need it: see docs/sequences.md."
	$(INSTALL) --no-deps -e .
	$(BIN)/python -m compileall -q src
	@# The example does not load SciPy's optimiser, which every run with alignments does.
	$(BIN)/python -c 'import scipy.optimize'
	touch $@

# ETE 3 has no wheel, but it is plain Python and needs no compiler.
$(TOOLS): requirements-dev.txt $(READY)
	$(INSTALL) --only-binary :all: --no-binary ete3 -r requirements-dev.txt
	touch $@

example: $(READY)
	$(BIN)/duorec example

example-sequences: $(READY)
	$(BIN)/duorec example --from-sequences

test: $(TOOLS)
	$(PYTEST) $(ARGS)

test-quick: $(TOOLS)
	$(PYTEST) -m "not slow" $(ARGS)

test-bounds: $(TOOLS)
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(KERNEL_TESTS:%=tests/test_%.py)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

format: $(TOOLS)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIOME) check --write
	$(BIN)/snakefmt Snakefile workflow

settings: $(TOOLS)
	$(BIN)/python scripts/write_settings_files.py

# With `make pins UPGRADE=`, the versions that are pinned already stay.
UPGRADE ?= --upgrade
pins: | $(UV)
	$(RESOLVE) $(UPGRADE) --universal --python-version 3.11 pyproject.toml --group clone \
		--extra slurm --extra cluster-generic -o requirements.txt
	$(RESOLVE) $(UPGRADE) --universal --python-version 3.11 pyproject.toml --constraints requirements.txt \
		--extra benchmark --extra dev -o requirements-dev.txt

# The pins need glibc 2.28. On x86-64, the package's own ranges also admit versions with wheels for glibc 2.17.
check-wheels: | $(UV)
	@set -e; for python in $(WHEEL_PYTHONS); do \
		resolve() { \
			echo "$$1 on $$2 with Python $$python"; \
			$(RESOLVE) --only-binary :all: --python-version $$python --python-platform $$2 $$1 > /dev/null; \
		}; \
		for platform in $(WHEEL_PLATFORMS); do \
			resolve pyproject.toml $$platform; \
			resolve requirements.txt $$platform; \
		done; \
		resolve pyproject.toml x86_64-manylinux2014; \
	done
