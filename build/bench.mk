# The benchmarks in t/bench. Generated repositories are kept in BENCH_DIRECTORY for the next run.

BENCH_SCALE ?= 0.1
BENCH_RUNS ?= 3
BENCH_DIRECTORY ?= /tmp/rpki-bench
BENCH = RPKI_OUT=$(abspath $(OUT)) PYTHONPATH=t/system $(PYTHON)

.PHONY: bench bench-programs bench-validator

# One after the other, even under make -j.
bench:
	@$(MAKE) bench-validator

bench-programs:
	@build/dependencies.sh build test bench
	@$(MAKE) $(PARALLEL) peers all

bench-validator: bench-programs
	@$(BENCH) t/bench/bench_validator.py --directory $(BENCH_DIRECTORY) --scale $(BENCH_SCALE) \
		--runs $(BENCH_RUNS)
