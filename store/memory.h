/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_MEMORY_H
#define LRUCACHE_MEMORY_H

#include <linux/sizes.h>
#include <linux/types.h>

/* The largest size that has a class. Beyond it, whole pages waste no more than slabs. */
#define LRUCACHE_OBJECT_MAX	SZ_8K

int lrucache_memory_init(size_t private_bytes);
void lrucache_memory_exit(void);

size_t lrucache_object_cost(size_t size);
void *lrucache_object_alloc(size_t size);
void lrucache_object_free(void *object, size_t size);

void *lrucache_pages_alloc(size_t size);
void lrucache_pages_free(void *pages, size_t size);

#endif
