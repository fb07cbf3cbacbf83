/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A cache is an index, read under RCU, and queues that order its entries. One
 * spinlock guards every change to either. Entries are immutable: a put builds a
 * new one outside the lock and swaps it in.
 *
 * Lock order: admin, then lock. The locks of the events are taken outside both
 * or under admin alone.
 */
#ifndef LRUCACHE_CACHE_H
#define LRUCACHE_CACHE_H

#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/u64_stats_sync.h>

#include "base/alloc.h"
#include "base/index.h"
#include "policy/policy.h"
#include "store/config.h"
#include "store/events.h"
#include "store/expiry.h"
#include "store/lease.h"

struct lrucache_usage {
	u64 entries;
	u64 bytes;
};

struct lrucache_reads {
	u64_stats_t hits;
	u64_stats_t misses;
	struct u64_stats_sync sync;
};

/* A flush in progress dooms the entries with this prefix, up to this version. */
struct lrucache_flush_filter {
	struct lrucache_key prefix;
	u64 version;
};

/**
 * struct lrucache - a cache
 * @dead: destroyed, and only waiting for its references to go; under @lock
 * @reads: per CPU
 * @policy: replaced under @admin_lock and @lock, while there are no entries
 * @settings_seq: for reading @settings without a lock
 * @settings: written under @admin_lock and @lock
 * @events: has its own locks
 * @index: see there
 * @lock: guards the fields from here to @leases
 * @queues: see there
 * @version: the last one used
 * @usage: of the entries without a timer, and of those with one
 * @policy_bytes: the cost of the policy's data, table and ghosts
 * @inserts: counter
 * @updates: counter
 * @removals: counters, by &enum lrucache_cause
 * @flush: NULL unless a flush, which holds @admin_lock, is running
 * @expiry: see there
 * @leases: see there
 * @allocator: needs no lock
 * @admin_lock: one flush or change of settings at a time; never held across a user copy
 * @refs: the creator's, and one for each holder, lease and listener
 * @shrinker: never changes
 * @oom_link: on the list of all caches in reclaim.c
 * @name: for traces; never changes
 */
struct lrucache {
	bool dead;
	struct lrucache_reads __percpu *reads;
	struct lrucache_policy __rcu *policy;
	seqcount_spinlock_t settings_seq;
	struct lrucache_settings settings;
	struct lrucache_events events;
	struct lrucache_index index;

	spinlock_t lock ____cacheline_aligned_in_smp;	/* see above */
	struct lrucache_queues queues;
	u64 version;
	struct lrucache_usage usage[2];
	u64 policy_bytes;
	u64 inserts;
	u64 updates;
	u64 removals[LRUCACHE_RECLAIMED + 1];
	const struct lrucache_flush_filter *flush;
	struct lrucache_expiry expiry;
	struct lrucache_leases leases;

	struct lrucache_allocator allocator;
	struct mutex admin_lock;	/* see above */
	struct kref refs;
	struct shrinker *shrinker;
	struct list_head oom_link;
	char name[LRUCACHE_NAME_MAX + 1];
};

/* These three under the lock. */
static inline struct lrucache_policy *lrucache_policy(struct lrucache *cache)
{
	return rcu_dereference_protected(cache->policy, lockdep_is_held(&cache->lock));
}

static inline u64 lrucache_entries(const struct lrucache *cache)
{
	return cache->usage[0].entries + cache->usage[1].entries;
}

static inline u64 lrucache_bytes(const struct lrucache *cache)
{
	return cache->usage[0].bytes + cache->usage[1].bytes + cache->index.bytes +
	       cache->policy_bytes;
}

static inline bool lrucache_is_dead(const struct lrucache *cache)
{
	return READ_ONCE(cache->dead);
}

/* Under RCU: the entry for @key, unless it has expired. */
static inline struct lrucache_entry *lrucache_find(struct lrucache *cache,
						   const struct lrucache_key *key)
{
	struct lrucache_entry *entry = lrucache_index_find(&cache->index, key);

	if (!entry || likely(!lrucache_expired(&cache->expiry, entry)))
		return entry;
	/* A writer may have seen it alive, and have replaced it or be about to. */
	spin_lock(&cache->lock);
	entry = lrucache_index_find(&cache->index, key);
	if (entry && lrucache_expired(&cache->expiry, entry))
		entry = NULL;
	spin_unlock(&cache->lock);
	return entry;
}

/* The error for a key that was not found without the lock: the cache may have been emptied. */
static inline int lrucache_absent(struct lrucache *cache)
{
	smp_rmb();	/* pairs with the unlock between marking it dead and emptying it */
	return lrucache_is_dead(cache) ? -ENODEV : -ENOENT;
}

#endif
