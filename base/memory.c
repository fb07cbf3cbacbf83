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

#include "base/memory.h"

#define SMALLEST	64
#define LARGEST_SLAB	(PAGE_SIZE << PAGE_ALLOC_COSTLY_ORDER)
#define LARGEST_RUN	SZ_1M

struct lrucache_class lrucache_classes[LRUCACHE_CLASSES] __ro_after_init;

/* The class after @size, widened to take up what its slab would leave unused. */
static unsigned int next_size(unsigned int size)
{
	if (size < SMALLEST)
		return SMALLEST;
	size += max_t(unsigned int, LRUCACHE_GRAIN, rounddown_pow_of_two(size) / 8);
	size = min_t(unsigned int, size, LRUCACHE_OBJECT_MAX);
	return round_down(LARGEST_SLAB / (LARGEST_SLAB / size), LRUCACHE_GRAIN);
}

/* The first @private_bytes of an object are never copied to or from user space. */
int __init lrucache_memory_init(size_t private_bytes)
{
	struct lrucache_class class = {};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(lrucache_classes); i++) {
		if (!class.slab || class.size < i * LRUCACHE_GRAIN) {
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
		lrucache_classes[i] = class;
	}
	return 0;
}

void lrucache_memory_exit(void)
{
	unsigned int i;

	rcu_barrier();
	for (i = 0; i < ARRAY_SIZE(lrucache_classes); i++) {
		if (lrucache_classes[i].size == i * LRUCACHE_GRAIN)
			kmem_cache_destroy(lrucache_classes[i].slab);
	}
}

/* Occupies PAGE_ALIGN(@size). Contiguous if that comes without effort. */
void *lrucache_pages_alloc(size_t size)
{
	void *pages = NULL;

	if (size <= LARGEST_RUN)
		pages = alloc_pages_exact(size, __GFP_NOWARN | __GFP_NOMEMALLOC);
	if (!pages)
		return __vmalloc(size, lrucache_vmalloc_gfp(LRUCACHE_GFP));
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
