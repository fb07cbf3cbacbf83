/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_TXN_H
#define LRUCACHE_TXN_H

#include "policy/use.h"
#include "store/cache.h"

/**
 * struct lrucache_txn - a hold of the cache's lock, and what it leaves to do
 * @cache: whose lock it is
 * @now: when the clock was first asked, or 0
 * @steps: taken since the lock was
 * @reclaiming: the caller must not wait for grace periods
 * @passes: how often the policy has been asked for a victim since one was evicted
 * @cursor: in the index, when a victim has to be found without the policy
 * @ghost: allocated beforehand, for the first victim that is worth remembering
 * @gone: entries to announce and let go of, once the lock is dropped
 * @gone_end: where the next of them goes
 */
struct lrucache_txn {
	struct lrucache *cache;
	ktime_t now;
	unsigned int steps;
	bool reclaiming;
	unsigned long passes;
	u64 cursor;
	struct lrucache_entry *ghost;
	struct lrucache_entry *gone;
	struct lrucache_entry **gone_end;
};

void lrucache_unlock(struct lrucache_txn *txn) __releases(&txn->cache->lock);
void lrucache_relax_lock(struct lrucache_txn *txn);
ktime_t lrucache_now(struct lrucache_txn *txn);

void lrucache_link(struct lrucache_txn *txn, struct lrucache_entry *old,
		   struct lrucache_entry *new);
void lrucache_remove(struct lrucache_txn *txn, struct lrucache_entry *entry,
		     enum lrucache_cause cause);
bool lrucache_remove_if_stale(struct lrucache_txn *txn, struct lrucache_entry *entry);

void lrucache_add_ghost(struct lrucache_txn *txn, const struct lrucache_entry *victim);
void lrucache_drop_ghost(struct lrucache_txn *txn, struct lrucache_entry *ghost);

void lrucache_give_to_policy(struct lrucache *cache, struct lrucache_entry *entry);
void lrucache_set_aside(struct lrucache *cache, struct lrucache_entry *entry, unsigned int queue);

static inline void lrucache_lock(struct lrucache_txn *txn, struct lrucache *cache)
	__acquires(&cache->lock)
{
	txn->cache = cache;
	txn->now = 0;
	txn->steps = 0;
	txn->reclaiming = false;
	txn->passes = 0;
	txn->cursor = 0;
	txn->ghost = NULL;
	txn->gone_end = &txn->gone;
	spin_lock(&cache->lock);
}

/* The live entry for @key, or NULL. */
static __always_inline struct lrucache_entry *lrucache_lookup(struct lrucache_txn *txn,
							      const struct lrucache_key *key)
{
	struct lrucache_entry *entry = lrucache_index_probe(&txn->cache->index, key);

	if (entry && unlikely(entry->timed || txn->cache->flush) &&
	    lrucache_remove_if_stale(txn, entry))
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
		lrucache_give_to_policy(cache, entry);
	}
}

#endif
