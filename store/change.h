/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_CHANGE_H
#define LRUCACHE_CHANGE_H

#include "store/cache.h"

/**
 * struct lrucache_change - a hold of the cache's lock, and what it leaves to do
 * @cache: whose lock it is
 * @now: when the clock was first asked, or 0
 * @steps: taken since the lock was
 * @passes: how often in a row the policy has named no victim
 * @ghost: allocated beforehand, for the first victim that is worth remembering
 * @gone: entries to announce and let go of, once the lock is dropped
 * @ended: leases whose waiters are to be woken then
 */
struct lrucache_change {
	struct lrucache *cache;
	ktime_t now;
	unsigned int steps;
	unsigned long passes;
	struct lrucache_entry *ghost;
	struct list_head gone;
	struct hlist_head ended;
};

void lrucache_begin(struct lrucache_change *change, struct lrucache *cache);
void lrucache_end(struct lrucache_change *change);
void lrucache_step(struct lrucache_change *change);
ktime_t lrucache_now(struct lrucache_change *change);

struct lrucache_entry *lrucache_lookup(struct lrucache_change *change,
				       const struct lrucache_key *key);
void lrucache_link(struct lrucache_change *change, struct lrucache_entry *old,
		   struct lrucache_entry *new);
void lrucache_remove(struct lrucache_change *change, struct lrucache_entry *entry,
		     enum lrucache_cause cause);
bool lrucache_remove_if_void(struct lrucache_change *change, struct lrucache_entry *entry);

void lrucache_remember(struct lrucache_change *change, const struct lrucache_entry *victim);
void lrucache_forget(struct lrucache_change *change, struct lrucache_entry *ghost);

void lrucache_admit(struct lrucache *cache, struct lrucache_entry *entry);
void lrucache_withdraw(struct lrucache *cache, struct lrucache_entry *entry, unsigned int queue);

/* Under the lock: count a use of an entry, wherever it is by now. */
static inline void lrucache_promote(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	if (likely(entry->queue < LRUCACHE_POLICY_QUEUES && policy->ops->hit))
		policy->ops->hit(policy, entry);
	else if (entry->queue == LRUCACHE_KEPT)
		lrucache_admit(cache, entry);
}

#endif
