/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_MEMORY_H
#define LRUCACHE_MEMORY_H

#include <linux/sizes.h>
#include <linux/slab.h>

/* The largest size that has a class. Beyond it, whole pages waste no more than slabs. */
#define LRUCACHE_OBJECT_MAX	SZ_8K
#define LRUCACHE_GRAIN		16
#define LRUCACHE_CLASSES	(LRUCACHE_OBJECT_MAX / LRUCACHE_GRAIN + 1)

/* Better a failed put than an OOM kill, though vmalloc makes no such promise. */
#define LRUCACHE_GFP		(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

struct lrucache_class {
	struct kmem_cache *slab;
	unsigned int size;
};

/* Indexed by size in grains. Neighbours share a class. */
extern struct lrucache_class lrucache_classes[LRUCACHE_CLASSES];

int lrucache_memory_init(size_t private_bytes);
void lrucache_memory_exit(void);

void *lrucache_pages_alloc(size_t size);
void lrucache_pages_free(void *pages, size_t size);

static inline const struct lrucache_class *lrucache_class_of(size_t size)
{
	return &lrucache_classes[DIV_ROUND_UP(size, LRUCACHE_GRAIN)];
}

/* What an object of @size bytes really occupies. */
static inline size_t lrucache_object_cost(size_t size)
{
	return lrucache_class_of(size)->size;
}

static inline void *lrucache_object_alloc(size_t size)
{
	return kmem_cache_alloc(lrucache_class_of(size)->slab, LRUCACHE_GFP);
}

static inline void lrucache_object_free(void *object, size_t size)
{
	kmem_cache_free(lrucache_class_of(size)->slab, object);
}

#endif
