// SPDX-License-Identifier: GPL-2.0
/*
 * A cache is destroyed in two stages. lrucache_destroy() empties it and wakes
 * whoever waits on it; the shell answers -ENODEV until its last holder drops it.
 */
#include <linux/slab.h>

#include "store/evict.h"
#include "store/flush.h"
#include "store/lifetime.h"
#include "store/reclaim.h"

void __init lrucache_core_init(void)
{
	lrucache_memory_init();
	lrucache_oom_init();
}

void lrucache_core_exit(void)
{
	lrucache_oom_exit();
	lrucache_memory_exit();
}

static void sweep(struct work_struct *work)
{
	struct lrucache *cache = container_of(work, struct lrucache, expiry.sweep);
	struct lrucache_txn txn;

	lrucache_lock(&txn, cache);
	lrucache_expire_all(&txn);
	lrucache_expiry_rearm(&cache->expiry);
	lrucache_unlock(&txn);
}

/* The caller owes the cache a lrucache_destroy(). */
struct lrucache *lrucache_create(const char *name, const struct lrucache_settings *settings)
{
	struct lrucache *cache;
	int cpu;

	if (lrucache_settings_error(settings))
		return ERR_PTR(-EINVAL);
	cache = kvzalloc(sizeof(*cache), GFP_KERNEL);
	if (!cache)
		return ERR_PTR(-ENOMEM);

	strscpy(cache->name, name, sizeof(cache->name));
	kref_init(&cache->refs);
	mutex_init(&cache->admin_lock);
	spin_lock_init(&cache->lock);
	lrucache_queues_init(&cache->queues);
	lrucache_events_init(&cache->events);
	lrucache_expiry_init(&cache->expiry, sweep);
	lrucache_allocator_init(&cache->allocator);

	cache->reads = alloc_percpu(struct lrucache_reads);
	if (!cache->reads)
		goto free_cache;
	for_each_possible_cpu(cpu)
		u64_stats_init(&per_cpu_ptr(cache->reads, cpu)->sync);
	if (lrucache_settings_init(cache, settings))
		goto free_reads;
	if (lrucache_index_init(&cache->index, &cache->lock))
		goto free_policy;
	if (lrucache_reclaim_start(cache))
		goto free_index;
	return cache;

free_index:
	lrucache_index_exit(&cache->index);
free_policy:
	lrucache_policy_free(rcu_dereference_protected(cache->policy, true));
free_reads:
	free_percpu(cache->reads);
free_cache:
	kvfree(cache);
	return ERR_PTR(-ENOMEM);
}

void lrucache_destroy(struct lrucache *cache)
{
	spin_lock(&cache->lock);
	WRITE_ONCE(cache->dead, true);
	spin_unlock(&cache->lock);
	lrucache_events_close(&cache->events);
	lrucache_flush_all(cache);
	lrucache_reclaim_stop(cache);
	lrucache_expiry_exit(&cache->expiry);
	lrucache_unref(cache);
}

static void free_cache(struct kref *refs)
{
	struct lrucache *cache = container_of(refs, struct lrucache, refs);

	lrucache_allocator_exit(&cache->allocator);
	lrucache_index_exit(&cache->index);
	lrucache_policy_free(rcu_dereference_protected(cache->policy, true));
	free_percpu(cache->reads);
	kvfree(cache);
}

struct lrucache *lrucache_ref(struct lrucache *cache)
{
	kref_get(&cache->refs);
	return cache;
}

void lrucache_unref(struct lrucache *cache)
{
	kref_put(&cache->refs, free_cache);
}

/* @listener is zeroed. It holds the cache until lrucache_unlisten(). */
int lrucache_listen(struct lrucache *cache, struct lrucache_listener *listener)
{
	int err = lrucache_events_add(&cache->events, listener);

	if (!err)
		lrucache_ref(cache);
	return err;
}

void lrucache_unlisten(struct lrucache *cache, struct lrucache_listener *listener)
{
	lrucache_events_del(&cache->events, listener);
	lrucache_unref(cache);
}
