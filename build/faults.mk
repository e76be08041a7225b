# What the issuer's fault tests preload, and their long form.

SOAK_SEED ?= 1
SOAK_KILLS ?= 500
SOAK_REQUESTS ?= 100000

.PHONY: soak

# Never instrumented, since it is also loaded into programs that are not.
$(OUT)/tripwire.so: t/system/support/tripwire.c
	@mkdir -p $(@D)
	$(call announce,CC,$@) $(CC) -D_GNU_SOURCE $(WARNINGS) -O2 -fPIC -shared -o $@ $<

test-programs: $(OUT)/tripwire.so

soak:
	@build/dependencies.sh build test
	@$(MAKE) $(PARALLEL) test-programs
	@$(TEST_ENVIRONMENT) SOAK_SEED=$(SOAK_SEED) SOAK_KILLS=$(SOAK_KILLS) \
		SOAK_REQUESTS=$(SOAK_REQUESTS) $(PYTHON) -m pytest -rfP --timeout=0 --numprocesses=3 \
		t/system/faults/test_soak.py t/system/faults/test_growth.py
