# SPDX-License-Identifier: GPL-2.0

obj-m := lrucache.o

lrucache-y := lru_kmod.o lru_core.o
lrucache-y += $(addprefix store/, change.o events.o expiry.o flush.o heap.o index.o \
				  lease.o lifetime.o listing.o memory.o queue.o reclaim.o room.o \
				  settings.o write.o)
lrucache-y += $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/policy/*.c)))
lrucache-y += $(addprefix dev/, admin.o debugfs.o ioctl.o lease.o list.o node.o op.o record.o \
				watch.o)

# The suites run when the module is loaded.
lrucache-$(LRUCACHE_KUNIT) += $(patsubst $(src)/%.c,%.o,$(wildcard $(src)/kunit/*.c))
GCOV_PROFILE := $(LRUCACHE_GCOV)

ccflags-y := -I$(src) -I$(src)/include -include $(src)/include/compat.h
