# SPDX-License-Identifier: GPL-2.0

obj-m := lrucache.o

lrucache-y := lru_kmod.o lru_core.o
lrucache-y += $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/dev/*.c $(src)/store/*.c \
							  $(src)/policy/*.c $(src)/base/*.c)))

# The suites run when the module is loaded.
lrucache-$(LRUCACHE_KUNIT) += $(patsubst $(src)/%.c,%.o,$(wildcard $(src)/kunit/*.c))
GCOV_PROFILE := $(LRUCACHE_GCOV)

ccflags-y := -I$(src) -I$(src)/include -include $(src)/include/compat.h

# With headers that are too old, compile one file, as far as the #error in compat.h.
ifneq ($(filter 2.% 3.% 4.% 5.% 6.0,$(VERSION).$(PATCHLEVEL)),)
lrucache-y := lru_kmod.o
ccflags-y += -Wfatal-errors
endif
