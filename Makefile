PYTHON ?= python3
VENV := .venv/bin

.PHONY: build test test-go test-python test-neon lint api generate bench bench-results clean

build:
	CGO_ENABLED=0 go build -o bin/spdopt ./cmd/spdopt

test: test-go test-python

test-go:
	go test ./...
	go test -C asm ./...

.venv/ready: python/requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(VENV)/pip install --quiet -r $<
	touch $@

# The package is installed afresh whenever its Go engine may have changed.
.venv/installed: .venv/ready pyproject.toml python/build_hook.py go.mod $(shell find . -path ./.venv -prune -o \( -name '*.go' -o -name '*.s' \) -print)
	$(VENV)/pip install --quiet --no-deps --editable .
	touch $@

test-python: .venv/installed
	$(VENV)/pytest

# On Linux with qemu-user. FLAGS=-short leaves out most orders.
emulated = CGO_ENABLED=0 GOARCH=arm64 go test -exec qemu-aarch64 -timeout 1h $(FLAGS)
test-neon:
	CGO_ENABLED=0 GOARCH=arm64 go run -exec qemu-aarch64 ./cmd/spdopt info | grep 'backend: neon'
	$(emulated) ./kernel -run /neon
	$(emulated) ./spd -run '(Mpmath|Independent|SameBits|BadItems|Routes)/neon'
	$(emulated) ./batch -run 'OptimalOn|WeightsAreRepeats'

lint: .venv/installed
	golangci-lint run
	cd asm && golangci-lint run --config ../.golangci.yml
	$(VENV)/ruff check
	$(VENV)/ruff format --check
	$(VENV)/mypy

api:
	compat/check-api

generate:
	go run -C asm .

# The sums over poles take a minute, and change only with their script.
rules: .venv/ready
	$(VENV)/python asm/rules.py

# TABLES chooses among the tables, BASE is the commit to compare with, and FLAGS=-help lists
# the tables and the ways to narrow them. Only pyRiemann's tables need the command and the package.
bench: .venv/ready $(if $(filter pyriemann python accelerate classes small student complex mcd auto,$(or $(TABLES),python)),build .venv/installed)
	@printf '#include <lapacke.h>\n#include <cblas.h>\n' | $$(go env CC) $$(go env CGO_CFLAGS) -E - >/dev/null || \
		{ echo 'make bench needs OpenBLAS and LAPACKE: on Debian, libopenblas-dev and liblapacke-dev'; exit 1; }
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE OPENBLAS_NUM_THREADS=1 go run -tags netlib ./bench/compare $(if $(BASE),-base $(BASE)) $(FLAGS) $(TABLES)

# SPDOPT_DATA names the recordings, and FLAGS=--help lists them.
bench-results: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(VENV)/python bench/results/end_results.py $(FLAGS)

clean:
	rm -rf bin dist .venv python/spdopt/libspdopt.* python/spdopt/NOTICES.txt
