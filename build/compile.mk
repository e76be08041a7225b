# Compiles and links the three programs. CC, CPPFLAGS, CFLAGS and LDFLAGS are the user's: they come
# after ours, and nothing that the build needs is kept in them. V=1 shows the commands.

APXS ?= apxs
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g

PACKAGES := apr-1 apr-util-1 libcrypto libssl p11-kit-1 libxml-2.0 jansson libcurl zlib libevent
package_cflags = $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(1) 2>/dev/null))
package_libs = $(shell $(PKG_CONFIG) --libs $(1) 2>/dev/null)
apxs_query = $(shell $(APXS) -q $(1) 2>/dev/null)
sources = $(sort $(shell find $(1) -path build/out -prune -o -name '$(2)' -print))
objects_in = $(patsubst %.c,$(OUT)/obj/%.o,$(call sources,$(1),*.c))
announce = $(if $(V),,@printf '  %-5s %s\n' $(1) $(2);)

WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wmissing-prototypes -Wvla \
	$(if $(WERROR),-Werror)

# Fortification needs the optimiser, and hides calls from the sanitizers.
FORTIFY := $(if $(SANITIZE)$(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),, \
	$(if $(filter-out -O0,$(filter -O%,$(CFLAGS))),-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2))
HARDENING := $(FORTIFY) -fstack-protector-strong -fstack-clash-protection

SANITIZER_address := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZER_thread := -fsanitize=thread
SANITIZER_fuzzer := $(SANITIZER_address) -fsanitize=fuzzer-no-link
SANITIZER := $(SANITIZER_$(SANITIZE))
ifneq ($(SANITIZE),)
ifeq ($(SANITIZER),)
$(error SANITIZE is address or thread, not $(SANITIZE))
endif
endif

BASE_CPPFLAGS := -std=c11 -D_GNU_SOURCE -DRPKI_VERSION='"$(VERSION)"' -I. -Imod_rpki_updown \
	$(call package_cflags,$(PACKAGES))
BASE_CFLAGS := $(BASE_CPPFLAGS) -pthread -fPIC -fvisibility=hidden $(HARDENING) $(WARNINGS) \
	$(SANITIZER)
BASE_LDFLAGS := -pthread -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed $(SANITIZER)
HTTPD_CPPFLAGS := -isystem $(call apxs_query,INCLUDEDIR) $(call apxs_query,EXTRA_CPPFLAGS)
HTTPD_CFLAGS := $(HTTPD_CPPFLAGS) $(call apxs_query,CFLAGS) $(call apxs_query,EXTRA_CFLAGS)

LIB_OBJECTS := $(call objects_in,lib)
CA_OBJECTS := $(call objects_in,$(addprefix mod_rpki_updown/,ca protocol store))
CLI_OBJECTS := $(call objects_in,mod_rpki_updown/cli)
HTTPD_OBJECTS := $(call objects_in,mod_rpki_updown/httpd)
VALIDATOR_OBJECTS := $(call objects_in,validator)

LIB_LIBS := $(call package_libs,apr-1 apr-util-1 libcrypto)
TABLE_LIBS := $(call package_libs,jansson zlib) -lcsv
EVENT_LIBS := $(call package_libs,libevent)
VALIDATOR_LIBS := $(LIB_LIBS) $(TABLE_LIBS) $(call package_libs,libxml-2.0 libcurl libssl) $(EVENT_LIBS)
DB_LIBS ?= -ldb-5.3
CA_LIBS := $(LIB_LIBS) $(call package_libs,libxml-2.0 p11-kit-1 libcurl libssl) $(DB_LIBS)
CLI_LIBS := $(CA_LIBS) $(TABLE_LIBS)

# AddressSanitizer sees only the ends of a pool's blocks, unless each allocation gets a red zone.
ifneq ($(filter address fuzzer,$(SANITIZE)),)
LIB_OBJECTS += $(OUT)/obj/t/sanitize/red_zones.o
BASE_LDFLAGS += -Wl,--wrap=apr_palloc,--wrap=apr_pmemdup,--wrap=apr_pstrdup
endif

PRODUCTS := $(OUT)/rpki-validator $(OUT)/rpki-ca $(OUT)/mod_rpki_updown.so
all: $(PRODUCTS)

# Rewritten only when the flags differ from the last build's, which rebuilds everything.
FLAGS := $(CC) $(BASE_CFLAGS) $(HTTPD_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(BASE_LDFLAGS) $(LDFLAGS)
$(OUT)/flags: export CURRENT_FLAGS := $(FLAGS)
$(OUT)/flags: FORCE
	@$(PKG_CONFIG) --print-errors --exists $(PACKAGES) || \
		{ echo 'Run "make dependencies" first.' >&2; exit 1; }
	@mkdir -p $(@D)
	@echo "$$CURRENT_FLAGS" | cmp -s - $@ || echo "$$CURRENT_FLAGS" >$@

# Only httpd/ is given httpd's headers, so the compiler keeps them out of the core.
$(HTTPD_OBJECTS): LAYER_CFLAGS := $(HTTPD_CFLAGS)

$(OUT)/obj/%.o: %.c $(OUT)/flags
	@mkdir -p $(@D)
	$(call announce,CC,$<) $(CC) $(LAYER_CFLAGS) $(BASE_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP \
		-c -o $@ $<

$(OUT)/librpki.a: $(LIB_OBJECTS)
$(OUT)/libca.a: $(CA_OBJECTS)
$(OUT)/%.a:
	@mkdir -p $(@D) && rm -f $@
	$(call announce,AR,$@) $(AR) rcs $@ $^

link = $(call announce,LINK,$@) $(CC) $(CFLAGS) $(BASE_LDFLAGS) $(LDFLAGS) -o $@ \
	$(filter %.o %.a,$^)

$(OUT)/rpki-validator: $(VALIDATOR_OBJECTS) $(OUT)/librpki.a
	$(link) -pie $(VALIDATOR_LIBS)

$(OUT)/rpki-ca: $(CLI_OBJECTS) $(OUT)/libca.a $(OUT)/librpki.a
	$(link) -pie $(CLI_LIBS)

$(OUT)/mod_rpki_updown.so: $(HTTPD_OBJECTS) $(OUT)/libca.a $(OUT)/librpki.a build/module.map
	$(link) -shared -Wl,--version-script=build/module.map $(CA_LIBS)

-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
