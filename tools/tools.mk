# SPDX-License-Identifier: MIT
# liblrucache and lructl. A program that links $(LIBLRUCACHE) is rebuilt when a header changes.

LIBLRUCACHE := build/lib/liblrucache.a
LIB_SONAME := liblrucache.so.0
LIB_OBJS := $(patsubst %.c,build/%.o,$(wildcard tools/lib/*.c))
LRUCTL_OBJS := $(patsubst %.c,build/%.o,$(wildcard tools/lructl/*.c))

.PHONY: tools
tools: build/bin/lructl $(LIBLRUCACHE) build/lib/liblrucache.so ## build liblrucache and lructl

$(LIB_OBJS): TOOL_CFLAGS := -fPIC -fno-plt -fvisibility=hidden

build/tools/lructl/main.o: TOOL_CFLAGS := -DVERSION='"$(VERSION)"'
build/tools/lructl/main.o: debian/changelog

$(LIB_OBJS) $(LRUCTL_OBJS): build/%.o: %.c tools/tools.mk
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) $(TOOL_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(LIBLRUCACHE): $(LIB_OBJS)
	@mkdir -p $(@D)
	$(RM) $@
	$(AR) rcs $@ $^

build/lib/$(LIB_SONAME): $(LIB_OBJS) tools/lib/liblrucache.map
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -shared -Wl,-soname,$(LIB_SONAME) -Wl,--no-undefined \
		-Wl,--version-script=tools/lib/liblrucache.map -o $@ $(LIB_OBJS)

build/lib/liblrucache.so: build/lib/$(LIB_SONAME)
	ln -sf $(LIB_SONAME) $@

build/bin/lructl: $(LRUCTL_OBJS) $(LIBLRUCACHE)
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ -lmd -lncurses -ltinfo

LIB_CLIENTS := build/tests/library build/tests/example
test-programs: $(LIB_CLIENTS)

build/tests/library: tests/cli/library.c
build/tests/example: build/tests/example.c

$(LIB_CLIENTS): build/lib/liblrucache.so
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) -pthread -o $@ $(filter %.c,$^) \
		-Lbuild/lib -llrucache -Wl,-rpath,'$$ORIGIN/../lib'

build/tests/example.c: docs/manual.md
	@mkdir -p $(@D)
	sed -n '/^```c$$/,/^```$$/{/^```/!p}' $< >$@

test-programs: build/tests/raw_ioctl

build/tests/raw_ioctl: examples/raw_ioctl.c include/uapi/linux/lrucache.h
	@mkdir -p $(@D)
	$(CC) $(filter-out -Itools/lib,$(USER_CFLAGS)) -o $@ $<

# A copy, since the guest may not see the folder that holds the original.
build/tests/promtool:
	@mkdir -p $(@D)
	promtool=$$(tests/cli/find-promtool) && cp "$$promtool" $@

.PHONY: check-traces policy-chart
check-traces: ## check every hit rate on the traces in $LRUCACHE_TRACES; ONLY='policy trace...'
	@scripts/setup test
	@tests/traces/check.py --only $(ONLY)

policy-chart: ## draw docs/policies.svg and print the table, from check-traces' results or FROM=
	@scripts/setup chart
	@/usr/bin/python3 -B tools/bench/policies.py $(or $(FROM),build/traces.json) docs/policies.svg

-include $(LIB_OBJS:.o=.d) $(LRUCTL_OBJS:.o=.d)
