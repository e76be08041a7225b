# Compiles and links the three programs and the unit tests.

APXS ?= apxs
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2
VERSION := 0.1.0

system_includes = $(patsubst -I%,-isystem %,$(1))
package_cflags = $(call system_includes,$(shell $(PKG_CONFIG) --cflags $(1)))
package_libs = $(shell $(PKG_CONFIG) --libs $(1))
objects_in = $(patsubst %.c,$(OUT)/obj/%.o,$(wildcard $(addsuffix /*.c,$(1))))

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wmissing-prototypes $(if $(WERROR),-Werror)
BASE_CFLAGS := -std=c11 -D_GNU_SOURCE -DRPKI_VERSION='"$(VERSION)"' -I. -Imod_rpki_updown -pthread \
	-fPIC -fvisibility=hidden -fstack-protector-strong -fstack-clash-protection $(WARNINGS) \
	$(call package_cflags,apr-1 apr-util-1 libcrypto libxml-2.0 jansson)
BASE_LDFLAGS := -pthread -Wl,-z,relro,-z,now,--as-needed

LIB_OBJECTS := $(call objects_in,lib)
CA_OBJECTS := $(call objects_in,$(addprefix mod_rpki_updown/,ca protocol store))
CLI_OBJECTS := $(call objects_in,mod_rpki_updown/cli)
HTTPD_OBJECTS := $(call objects_in,mod_rpki_updown/httpd)
VALIDATOR_OBJECTS := $(call objects_in,validator validator/*)

LIB_LIBS := $(call package_libs,apr-1 apr-util-1 libcrypto)
VALIDATOR_LIBS := $(LIB_LIBS) $(call package_libs,jansson)
CA_LIBS := $(LIB_LIBS) $(call package_libs,libxml-2.0) -ldb-5.3
CLI_LIBS := $(CA_LIBS) $(call package_libs,jansson libcurl libssl) -lcsv

all: $(OUT)/rpki-validator $(OUT)/rpki-ca $(OUT)/mod_rpki_updown.so

# Only httpd/ is given httpd's headers, so the compiler keeps them out of the core.
$(HTTPD_OBJECTS): BASE_CFLAGS += -isystem $(shell $(APXS) -q INCLUDEDIR) \
	$(shell $(APXS) -q EXTRA_CPPFLAGS)

$(OUT)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(BASE_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(OUT)/librpki.a: $(LIB_OBJECTS)
$(OUT)/libca.a: $(CA_OBJECTS)
$(OUT)/%.a:
	@mkdir -p $(@D)
	rm -f $@ && $(AR) rcs $@ $^

link = $(CC) $(CFLAGS) $(BASE_LDFLAGS) $(LDFLAGS) -o $@ $^

$(OUT)/rpki-validator: $(VALIDATOR_OBJECTS) $(OUT)/librpki.a
	$(link) -pie $(VALIDATOR_LIBS)

$(OUT)/rpki-ca: $(CLI_OBJECTS) $(OUT)/libca.a $(OUT)/librpki.a
	$(link) -pie $(CLI_LIBS)

$(OUT)/mod_rpki_updown.so: $(HTTPD_OBJECTS) $(OUT)/libca.a $(OUT)/librpki.a
	$(link) -shared $(CA_LIBS)

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
