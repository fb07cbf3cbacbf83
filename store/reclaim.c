// SPDX-License-Identifier: GPL-2.0
/*
 * Gives the coldest entries back when the host is short of memory.
 *
 * The kernel calls shrinkers whenever it turns over its page cache, which on a
 * busy host is always, and one that obliged would in time be emptied by a mere
 * backup. So this one stays out until little else is left to reclaim. That is
 * an estimate, blind to zones and to pages that cannot in fact be freed; when
 * it is wrong, the cache still gives way before the OOM killer runs.
 */
#include <linux/mm.h>
#include <linux/oom.h>
#include <linux/sizes.h>

#include "store/evict.h"
#include "store/reclaim.h"

/* The host is short while less than this part of its memory is available. */
#define RESERVE_SHARE	16
/* Each batch waits for a grace period, so it must be large to keep up. */
#define BATCH_PAGES	(SZ_4M / PAGE_SIZE)

static bool host_is_short(void)
{
	return si_mem_available() < totalram_pages() / RESERVE_SHARE;
}

/* Frees about @pages, and returns how many. The memory is free on return. */
unsigned long lrucache_reclaim(struct lrucache *cache, unsigned long pages)
{
	struct lrucache_txn txn;
	u64 freed = 0;

	lrucache_lock(&txn, cache);
	while (freed >> PAGE_SHIFT < pages) {
		u64 before = lrucache_bytes(cache);

		if (!lrucache_shrink_one(&txn, NULL, LRUCACHE_RECLAIMED))
			break;
		freed += before - lrucache_bytes(cache);
		lrucache_relax_lock(&txn);
	}
	lrucache_unlock(&txn);
	if (freed)
		lrucache_allocator_drain(&cache->allocator);
	return DIV_ROUND_UP_ULL(freed, PAGE_SIZE);
}

static unsigned long evictable_pages(struct lrucache *cache)
{
	u64 bytes;

	spin_lock(&cache->lock);
	bytes = lrucache_evictable_bytes(cache);
	spin_unlock(&cache->lock);
	return bytes >> PAGE_SHIFT;
}

static unsigned long count_pages(struct shrinker *shrinker, struct shrink_control *control)
{
	return host_is_short() ? evictable_pages(lrucache_shrinker_data(shrinker)) : 0;
}

static unsigned long scan_pages(struct shrinker *shrinker, struct shrink_control *control)
{
	/* Callers without __GFP_FS may hold locks that should not wait for a grace period. */
	if (!(control->gfp_mask & __GFP_FS) || !host_is_short())
		return SHRINK_STOP;
	return lrucache_reclaim(lrucache_shrinker_data(shrinker), control->nr_to_scan) ?:
	       SHRINK_STOP;
}

/* If this frees anything, the allocation is tried again and nobody is killed. */
static int before_oom_kill(struct notifier_block *block, unsigned long unused, void *freed)
{
	struct lrucache *cache = container_of(block, struct lrucache, oom);
	unsigned long pages = evictable_pages(cache);

	/* A trickle of new entries must not put off a kill for ever. */
	if (pages >= BATCH_PAGES / 4)
		*(unsigned long *)freed += lrucache_reclaim(cache, max(pages / 8, BATCH_PAGES));
	return NOTIFY_OK;
}

int lrucache_reclaim_start(struct lrucache *cache)
{
	static const struct shrinker model = {
		.count_objects = count_pages,
		.scan_objects = scan_pages,
		.batch = BATCH_PAGES,
		.seeks = 1,
	};

	cache->shrinker = lrucache_shrinker_start(&model, cache, cache->name);
	if (!cache->shrinker)
		return -ENOMEM;
	cache->oom.notifier_call = before_oom_kill;
	register_oom_notifier(&cache->oom);
	return 0;
}

void lrucache_reclaim_stop(struct lrucache *cache)
{
	unregister_oom_notifier(&cache->oom);
	shrinker_free(cache->shrinker);
}
