/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_CHANGE_H
#define LRUCACHE_CHANGE_H

#include "policy/use.h"
#include "store/cache.h"

/**
 * struct lrucache_change - a hold of the cache's lock, and what it leaves to do
 * @cache: whose lock it is
 * @now: when the clock was first asked, or 0
 * @steps: taken since the lock was
 * @passes: how often the policy has been asked for a victim since one was evicted
 * @ghost: allocated beforehand, for the first victim that is worth remembering
 * @gone: entries to announce and let go of, once the lock is dropped
 * @gone_end: where the next of them goes
 * @ended: leases whose waiters are to be woken then
 */
struct lrucache_change {
	struct lrucache *cache;
	ktime_t now;
	unsigned int steps;
	unsigned long passes;
	struct lrucache_entry *ghost;
	struct lrucache_entry *gone;
	struct lrucache_entry **gone_end;
	struct hlist_head ended;
};

void lrucache_end(struct lrucache_change *change) __releases(&change->cache->lock);
void lrucache_step(struct lrucache_change *change);
ktime_t lrucache_now(struct lrucache_change *change);

void lrucache_link(struct lrucache_change *change, struct lrucache_entry *old,
		   struct lrucache_entry *new);
void lrucache_remove(struct lrucache_change *change, struct lrucache_entry *entry,
		     enum lrucache_cause cause);
bool lrucache_remove_if_void(struct lrucache_change *change, struct lrucache_entry *entry);

void lrucache_remember(struct lrucache_change *change, const struct lrucache_entry *victim);
void lrucache_forget(struct lrucache_change *change, struct lrucache_entry *ghost);

void lrucache_admit(struct lrucache *cache, struct lrucache_entry *entry);
void lrucache_withdraw(struct lrucache *cache, struct lrucache_entry *entry, unsigned int queue);

static inline void lrucache_begin(struct lrucache_change *change, struct lrucache *cache)
	__acquires(&cache->lock)
{
	change->cache = cache;
	change->now = 0;
	change->steps = 0;
	change->passes = 0;
	change->ghost = NULL;
	change->gone_end = &change->gone;
	INIT_HLIST_HEAD(&change->ended);
	spin_lock(&cache->lock);
}

/* The live entry for @key, or NULL. */
static __always_inline struct lrucache_entry *lrucache_lookup(struct lrucache_change *change,
							      const struct lrucache_key *key)
{
	struct lrucache_entry *entry = lrucache_index_probe(&change->cache->index, key);

	if (entry && unlikely(entry->timed || change->cache->doom) &&
	    lrucache_remove_if_void(change, entry))
		return NULL;
	return entry;
}

/* Under the lock: count a use of an entry, wherever it is by now. */
static __always_inline void lrucache_promote(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	if (likely(entry->queue < LRUCACHE_POLICY_QUEUES)) {
		lrucache_policy_hit(policy, entry);
	} else if (entry->queue == LRUCACHE_KEPT) {
		/* Its place is the policy's again. */
		policy->capacity++;
		lrucache_admit(cache, entry);
	}
}

#endif
