PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt
# Makes an x86 processor behave like the many that have AVX2 and no bfloat16.
WITHOUT_BFLOAT16 := ONEDNN_MAX_CPU_ISA=AVX2 ATEN_CPU_CAPABILITY=avx2

export HF_HUB_OFFLINE := 1
export WANDB_MODE := offline
# The tests start many Python processes, which should share their bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-suite test-precision test-gpu lint docs

demo: .venv/.product
	$(BIN)/treeshift train output=runs/demo overwrite=true trainer.max_epochs=8 trainer.batch_tokens=200
	echo "Ada reads the old letter that a friend finds. Omar waited." \
		| $(BIN)/treeshift parse model=runs/demo input=- format=raw output=runs/demo/parsed.conllu
	$(BIN)/treeshift show input=runs/demo/parsed.conllu

test: test-suite test-precision

test-suite: .venv/.dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal --quiet

test-precision: .venv/.dev
	$(WITHOUT_BFLOAT16) $(BIN)/pytest --quiet -m precision $$(grep -rl --include='*.py' mark.precision tests)

# This uses the Python that is active, since the torch of .venv may have been built without CUDA.
test-gpu:
	TREESHIFT_GPU=$${TREESHIFT_GPU:-cuda} $(PYTHON) -m pytest --quiet -m gpu tests/gpu

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/zensical build --clean --strict

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/.product
