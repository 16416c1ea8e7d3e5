PYTHON ?= python3
LOWEST ?= .venv-lowest
# One process a core, each with one thread. A file's tests stay together, as they share fixtures.
PYTEST = -m pytest --numprocesses logical --maxprocesses 8 --dist loadfile
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# The newest Python for which all dependencies have wheels.
NEWEST ?= 3.14
# Some of the cheapest tests of each layer.
QUICK = tests/test_public_types.py tests/released tests/formats $(QUICK_WITHOUT_TORCH)
QUICK_WITHOUT_TORCH = tests/test_layers.py tests/case tests/simulation/test_imaging.py \
	tests/simulation/test_motion.py tests/simulation/test_video_faults.py tests/physics/fem/test_heated_patch.py \
	tests/physics/fem/test_reference.py tests/signal tests/io/readers/test_formats.py \
	tests/io/readers/test_units.py tests/io/writers tests/methods/test_*.py tests/physics/layered/test_layered.py \
	tests/scoring/test_scores.py tests/cli/commands/test_convert.py

.PHONY: demo test test-quick test-peers test-lowest test-newest lint docs tutorials weights

demo: .venv/installed
	.venv/bin/simgen demo

test: .venv/installed
	$(ONE_THREAD) .venv/bin/python $(PYTEST) $(TESTS)

test-quick: .venv/installed
	$(ONE_THREAD) .venv/bin/python $(PYTEST) $(QUICK)

test-peers: .venv-peers/installed
	.venv-peers/bin/python -c "import flirpy.io.fff, pythermondt"
	.venv-peers/bin/python -m pytest -m peers tests/io/readers tests/io/writers

test-lowest: $(LOWEST)/installed
	$(ONE_THREAD) $(LOWEST)/bin/python $(PYTEST) $(TESTS)

test-newest: .venv-newest/installed
	$(ONE_THREAD) .venv-newest/bin/python $(PYTEST) $(QUICK_WITHOUT_TORCH) \
		tests/cli/test_main.py tests/io/test_*.py tests/io/readers/cameras/test_videos.py

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/installed
	NO_MKDOCS_2_WARNING=1 .venv/bin/mkdocs build --strict

tutorials: .venv/installed
	.venv/bin/python docs/tools/remake.py

# One run from scratch on the stream of `wide`, on two cores. It resumes.
weights: .venv/installed
	$(ONE_THREAD) .venv/bin/torchrun --standalone --local-addr 127.0.0.1 --nproc-per-node=2 \
		-m simgen train recipe=wide steps=15500 model.batch=32 workers=1 out=outputs/weights

.venv/installed: pyproject.toml
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install --editable ".[dev]"
	touch $@

# flirpy and PyThermoNDT hold NumPy back, so they get an environment of their own. It sees the
# packages of the first, which spares it a second copy of torch.
SITE = -c "import sysconfig; print(sysconfig.get_path('purelib'))"
.venv-peers/installed: .venv/installed
	.venv/bin/python -m venv --clear .venv-peers
	.venv/bin/python $(SITE) > "$$(.venv-peers/bin/python $(SITE))/first.pth"
	.venv-peers/bin/pip install --editable ".[peers]"
	touch $@

.venv-newest/installed: pyproject.toml .ci/without_torch.py
	micromamba create --yes --quiet --prefix ./.venv-newest --channel conda-forge python=$(NEWEST) pip
	.venv-newest/bin/python .ci/without_torch.py > .venv-newest/requirements.txt
	.venv-newest/bin/python -m pip install --requirement .venv-newest/requirements.txt \
		hypothesis mpmath pytest pytest-xdist
	.venv-newest/bin/python -m pip install --no-deps --editable .
	touch $@

$(LOWEST)/installed: pyproject.toml .ci/lowest_versions.py
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --constraint $(LOWEST)/constraints.txt --editable ".[dev]"
	touch $@
