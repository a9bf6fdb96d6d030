# Each target first sets up a local environment, with the mpich wheel for its mpiexec.
PYTHON ?= python3
VENV ?= .venv
RANKS ?= $(shell $(BIN)/python -c 'import loky; print(min(8, loky.cpu_count()))')
BIN = $(VENV)/bin
COMMA = ,

.PHONY: paper test validate lint bench figures

paper: $(VENV)/has-mpich
	$(BIN)/mpiexec -n $(RANKS) $(BIN)/frontsweep run jobs/paper.toml -o results/paper.zarr
	$(BIN)/frontsweep analyze results/paper.zarr -o results/paper
	@echo "The paper's Fig. 2 is results/paper/velocity.png"

test: $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist loadgroup $(ARGS)

validate: $(VENV)/has-test
	$(BIN)/pytest --slow --validation -m 'slow or validation' $(ARGS)

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# JOB/FIGURE for each figure of the manual.
FIGURES = paper/velocity paper/plateau paper/profile strip-width/velocity_vs_width \
	capacity/velocity_vs_N lattices/velocity velocity-map/velocity_map \
	phase-diagram/phase_diagram \
	extinction-line/threshold_vs_D percolation/local_theta roughening/collapse \
	allee/velocity_vs_B allee/front_diffusion_vs_N front-width/widths local-distribution/occupancy_excess \
	surfing/takeover_vs_z0 sectors/local_sector_decay

figures: $(VENV)/has-mpich
	for job in $(patsubst %/,%,$(sort $(dir $(FIGURES)))); do \
		$(BIN)/frontsweep run $$job -o results/$$job.zarr && \
		$(BIN)/frontsweep analyze results/$$job.zarr -o results/$$job || exit; done
	$(foreach name,$(FIGURES),cp results/$(name).png docs/figures/$(subst /,-,$(name)).png;)
	$(BIN)/frontsweep replay results/roughening.zarr --at width=256 -o docs/figures/rough-front.gif
	$(BIN)/frontsweep run colony -o results/colony.zarr --set seeds=1 --set duration=600
	$(BIN)/frontsweep replay results/colony.zarr --wake -o docs/figures/colony-wake.png
	$(BIN)/python -c 'from PIL import Image; name = "docs/figures/colony-wake.png"; \
		Image.open(name).convert("RGB").reduce(2).quantize(64).save(name)'
	$(BIN)/python -c 'from sweep.analysis import plots; \
		plots.space_time(D=0.5, beta=0.667).figure.savefig("docs/figures/space_time.png")'

$(VENV)/has-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"frontsweep needs Python 3.11 or later: add PYTHON=python3.11, or another, to this command")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--editable '.[mpich$(if $(filter-out mpich,$*),$(COMMA)$*)]'
	@touch $@
