// SPDX-License-Identifier: GPL-2.0
/*
 * Looking at a cache without using it. Each call hands over a copy and keeps no
 * lock or entry, so its caller can take any time over it.
 */
#include <linux/sched.h>

#include "store/evict.h"
#include "store/listing.h"

static void add_reads(struct lrucache_counters *counters, const struct lrucache_reads *reads)
{
	unsigned int seq;
	u64 hits, misses;

	do {
		seq = u64_stats_fetch_begin(&reads->sync);
		hits = u64_stats_read(&reads->hits);
		misses = u64_stats_read(&reads->misses);
	} while (u64_stats_fetch_retry(&reads->sync, seq));
	counters->hits += hits;
	counters->misses += misses;
}

void lrucache_count(struct lrucache *cache, struct lrucache_counters *counters)
{
	struct lrucache_txn txn;
	int cpu;

	lrucache_lock(&txn, cache);
	lrucache_expire_all(&txn);
	*counters = (struct lrucache_counters){
		.entries = lrucache_entries(cache),
		.bytes = lrucache_bytes(cache),
		.inserts = cache->inserts,
		.updates = cache->updates,
		.deletes = cache->removals[LRUCACHE_DELETED],
		.evictions = cache->removals[LRUCACHE_EVICTED],
		.expirations = cache->removals[LRUCACHE_EXPIRED],
		.reclaims = cache->removals[LRUCACHE_RECLAIMED],
	};
	lrucache_unlock(&txn);

	for_each_possible_cpu(cpu)
		add_reads(counters, per_cpu_ptr(cache->reads, cpu));
}

/* Under RCU. The entry was alive a moment ago. */
static void describe(struct lrucache *cache, const struct lrucache_entry *entry,
		     struct lrucache_entry_info *info)
{
	*info = (struct lrucache_entry_info){
		.version = entry->version,
		.ttl = LRUCACHE_FOREVER,
		.idle = LRUCACHE_FOREVER,
		.value_len = entry->value_len,
		.key_len = entry->key_len,
	};
	if (entry->timed) {
		struct lrucache_timer *timer = lrucache_entry_timer(entry);

		info->ttl = max_t(s64, atomic64_read(&timer->expires) - cache->expiry.clock(), 1);
		if (timer->idle != KTIME_MAX)
			info->idle = timer->idle;
	}
}

static void copy_entry(struct lrucache *cache, const struct lrucache_entry *entry,
		       struct lrucache_entry_copy *copy)
{
	describe(cache, entry, &copy->info);
	memcpy(copy->key, lrucache_entry_key(entry), entry->key_len);
}

int lrucache_info(struct lrucache *cache, const struct lrucache_key *key,
		  struct lrucache_entry_info *info)
{
	struct lrucache_entry *entry;

	rcu_read_lock();
	entry = lrucache_find(cache, key);
	if (entry)
		describe(cache, entry, info);
	rcu_read_unlock();
	return entry ? 0 : lrucache_absent(cache);
}

/* A cursor must pass through these two to and from user space. */
u64 lrucache_cursor_export(struct lrucache *cache, u64 cursor)
{
	return lrucache_cursor_encrypt(&cache->index, cursor);
}

u64 lrucache_cursor_import(struct lrucache *cache, u64 exported)
{
	return lrucache_cursor_decrypt(&cache->index, exported);
}

/*
 * One step of a scan, which begins with *@cursor 0 and is over when it is 0
 * again. Returns 0 with an item, or -ENOENT if this step found none.
 */
int lrucache_scan(struct lrucache *cache, u64 *cursor, const struct lrucache_key *prefix,
		  struct lrucache_entry_copy *copy)
{
	struct lrucache_entry *entry, *live = NULL;

	rcu_read_lock();
	entry = lrucache_index_next(&cache->index, cursor);
	if (entry && !lrucache_is_ghost(entry) &&
	    lrucache_has_prefix(lrucache_entry_key(entry), entry->key_len, prefix)) {
		struct lrucache_key key = {
			lrucache_entry_key(entry), entry->key_len, entry->hash
		};

		live = lrucache_find(cache, &key);
	}
	if (live)
		copy_entry(cache, live, copy);
	rcu_read_unlock();
	return live ? 0 : lrucache_absent(cache);
}

int lrucache_order_begin(struct lrucache *cache, struct lrucache_walk *walk)
{
	int err;

	spin_lock(&cache->lock);
	err = lrucache_walk_begin(&cache->queues, walk);
	spin_unlock(&cache->lock);
	return err;
}

void lrucache_order_end(struct lrucache *cache, struct lrucache_walk *walk)
{
	spin_lock(&cache->lock);
	list_del(&walk->link);
	spin_unlock(&cache->lock);
}

static const char *place(struct lrucache *cache, const struct lrucache_entry *entry, u64 *score)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	*score = 0;
	if (entry->queue >= LRUCACHE_POLICY_QUEUES)
		return entry->queue == LRUCACHE_KEPT ? "kept" : "arriving";
	if (policy->ops->score)
		*score = policy->ops->score(policy, entry);
	return policy->ops->queue_names[entry->queue];
}

/* Returns 0 with the next item, or -ENOENT at the end. May sleep. */
int lrucache_order_next(struct lrucache *cache, struct lrucache_walk *walk,
			struct lrucache_entry_copy *copy)
{
	struct lrucache_entry *entry;
	const char *queue;
	u64 score = 0;
	bool live;

	do {
		cond_resched();
		rcu_read_lock();
		spin_lock(&cache->lock);
		entry = lrucache_walk_step(&cache->queues, walk);
		queue = entry ? place(cache, entry, &score) : NULL;
		spin_unlock(&cache->lock);
		live = entry && !lrucache_expired(&cache->expiry, entry);
		if (live)
			copy_entry(cache, entry, copy);
		rcu_read_unlock();
	} while (entry && !live);

	copy->info.queue = queue;
	copy->info.score = score;
	return entry ? 0 : lrucache_absent(cache);
}
