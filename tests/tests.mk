# SPDX-License-Identifier: MIT
# The tests that go through the real device. They are static, so that they start quickly
# under emulation.

DEVICE_HELPERS := $(addprefix tests/device/,cache.c guest.c stall.c)
DEVICE_TESTS := $(basename $(notdir $(filter-out $(DEVICE_HELPERS),$(wildcard tests/device/*.c))))

# The harness compares values of any two types, and passes every test arguments it may not need.
DEVICE_CFLAGS = $(USER_CFLAGS) -D_FILE_OFFSET_BITS=64 -pthread \
	-Wno-sign-compare -Wno-unused-parameter -Wno-missing-field-initializers
DEVICE_HEADERS := $(wildcard tests/device/*.h) include/uapi/linux/lrucache.h

.PHONY: test-programs
test-programs: $(addprefix build/tests/,$(DEVICE_TESTS)) ## build the tests that use the device

DEVICE_OBJECTS := $(DEVICE_HELPERS:tests/device/%.c=build/obj/device/%.o)

$(DEVICE_OBJECTS): build/obj/device/%.o: tests/device/%.c $(DEVICE_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(DEVICE_CFLAGS) -c -o $@ $<

$(addprefix build/tests/,$(DEVICE_TESTS)): build/tests/%: tests/device/%.c $(DEVICE_OBJECTS)
	@mkdir -p $(@D)
	source=$$(scripts/kernel source) && $(CC) $(DEVICE_CFLAGS) -static \
		-isystem "$$source/tools/testing/selftests" -o $@ $^
