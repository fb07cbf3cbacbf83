// SPDX-License-Identifier: GPL-2.0
/*
 * Memory in finer sizes than kmalloc's powers of two: slab classes an eighth of
 * a doubling apart, and runs of exactly as many pages as a large value needs.
 *
 * None of it is charged to the caller's cgroup. Cgroup reclaim never calls our
 * shrinker, so a small container would be killed for filling a shared cache.
 */
#include <linux/kmemleak.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "store/memory.h"

#define GRAIN		16
#define SMALLEST	64
#define CLASSES		(LRUCACHE_OBJECT_MAX / GRAIN + 1)
#define LARGEST_SLAB	(PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)
#define LARGEST_RUN	SZ_1M

/* Better a failed put than an OOM kill, though vmalloc makes no such promise. */
#define GFP_CACHE	(GFP_KERNEL | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/* Indexed by size in grains. Neighbours share a class. */
static struct size_class {
	struct kmem_cache *slab;
	unsigned int size;
} classes[CLASSES] __read_mostly;

static const struct size_class *class_of(size_t size)
{
	return &classes[DIV_ROUND_UP(size, GRAIN)];
}

/* The class after @size, widened to take up what its slab would leave unused. */
static unsigned int next_size(unsigned int size)
{
	if (size < SMALLEST)
		return SMALLEST;
	size += max_t(unsigned int, GRAIN, rounddown_pow_of_two(size) / 8);
	size = min_t(unsigned int, size, LRUCACHE_OBJECT_MAX);
	return round_down(LARGEST_SLAB / (LARGEST_SLAB / size), GRAIN);
}

/* The first @private_bytes of an object are never copied to or from user space. */
int __init lrucache_memory_init(size_t private_bytes)
{
	struct size_class class = {};
	unsigned int i;

	for (i = 0; i < CLASSES; i++) {
		if (!class.slab || class.size < i * GRAIN) {
			char name[24];

			class.size = next_size(class.size);
			snprintf(name, sizeof(name), "lrucache-%u", class.size);
			class.slab = kmem_cache_create_usercopy(name, class.size, 0, 0,
								private_bytes,
								class.size - private_bytes, NULL);
			if (!class.slab) {
				lrucache_memory_exit();
				return -ENOMEM;
			}
		}
		classes[i] = class;
	}
	return 0;
}

void lrucache_memory_exit(void)
{
	unsigned int i;

	rcu_barrier();
	for (i = 0; i < CLASSES; i++) {
		if (classes[i].size == i * GRAIN)
			kmem_cache_destroy(classes[i].slab);
	}
}

/* What an object of @size bytes really occupies. */
size_t lrucache_object_cost(size_t size)
{
	return class_of(size)->size;
}

void *lrucache_object_alloc(size_t size)
{
	return kmem_cache_alloc(class_of(size)->slab, GFP_CACHE);
}

void lrucache_object_free(void *object, size_t size)
{
	kmem_cache_free(class_of(size)->slab, object);
}

/* Occupies PAGE_ALIGN(@size). Contiguous if that comes without effort. */
void *lrucache_pages_alloc(size_t size)
{
	void *pages = NULL;

	if (size <= LARGEST_RUN)
		pages = alloc_pages_exact(size, __GFP_NOWARN | __GFP_NOMEMALLOC);
	if (!pages)
		return __vmalloc(size, GFP_CACHE);
	kmemleak_alloc(pages, size, 1, GFP_KERNEL);
	return pages;
}

/* May sleep. */
void lrucache_pages_free(void *pages, size_t size)
{
	if (is_vmalloc_addr(pages)) {
		vfree(pages);
	} else {
		kmemleak_free(pages);
		free_pages_exact(pages, size);
	}
}
