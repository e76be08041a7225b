OUT ?= build/out

.PHONY: all clean
all:

include build/compile.mk

clean:
	rm -rf $(OUT)
