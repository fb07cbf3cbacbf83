// SPDX-License-Identifier: GPL-2.0
/*
 * The only code that puts entries into a cache or takes them out. It keeps the
 * index, the queues, the timers and the accounts in step.
 */
#include <linux/sched.h>

#include "store/txn.h"

#define CREATE_TRACE_POINTS
#include "store/trace.h"

/* The bound on work under the lock. A step deals with one entry or bucket, or one sample. */
#define STEPS_PER_HOLD	32

/* May sleep. */
void lrucache_unlock(struct lrucache_txn *txn)
	__releases(&txn->cache->lock)
{
	struct lrucache *cache = txn->cache;
	struct lrucache_entry *entry, *next;

	spin_unlock(&cache->lock);
	*txn->gone_end = NULL;
	for (entry = txn->gone; entry; entry = next) {
		unsigned int cause = entry->queue - LRUCACHE_GONE;

		next = entry->next_gone;
		if (cause) {
			trace_lrucache_remove(cache->name, entry, cause);
			lrucache_events_post(&cache->events, entry, cause);
		}
		lrucache_entry_put(&cache->allocator, entry);
	}
}

/*
 * Call in each round of a loop. Now and then it drops the lock and may sleep,
 * so nothing learnt under the lock is still true afterwards.
 */
void lrucache_relax_lock(struct lrucache_txn *txn)
{
	if (++txn->steps < STEPS_PER_HOLD)
		return;
	lrucache_unlock(txn);
	if (!txn->reclaiming)
		lrucache_allocator_throttle(&txn->cache->allocator);
	cond_resched();
	txn->steps = 0;
	txn->gone_end = &txn->gone;
	spin_lock(&txn->cache->lock);
}

/* Stands still for the whole change, so that a loop over expired entries ends. */
ktime_t lrucache_now(struct lrucache_txn *txn)
{
	if (!txn->now)
		txn->now = txn->cache->expiry.clock();
	return txn->now;
}

static void dequeue(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	if (policy->ops->remove && entry->queue < LRUCACHE_POLICY_QUEUES)
		policy->ops->remove(policy, entry);
	lrucache_queue_del(&cache->queues, entry);
}

/* Moves an entry from any queue to one that is not the policy's. */
void lrucache_set_aside(struct lrucache *cache, struct lrucache_entry *entry, unsigned int queue)
{
	dequeue(cache, entry);
	lrucache_queue_add(&cache->queues, queue, entry);
}

/* Gives the policy an entry that is kept or arriving. */
void lrucache_give_to_policy(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	lrucache_queue_del(&cache->queues, entry);
	policy->ops->insert(policy, entry);
}

/* For what is in neither index nor queue. @cause is 0 if nobody is to be told. */
static void put_after_unlock(struct lrucache_txn *txn, struct lrucache_entry *entry, unsigned int cause)
{
	WRITE_ONCE(entry->queue, LRUCACHE_GONE + cause);
	*txn->gone_end = entry;
	txn->gone_end = &entry->next_gone;
}

static __always_inline void unaccount(struct lrucache_txn *txn, struct lrucache_entry *entry,
				      unsigned int cause)
{
	struct lrucache *cache = txn->cache;

	lockdep_assert_held(&cache->lock);
	cache->usage[entry->timed].entries--;
	cache->usage[entry->timed].bytes -= lrucache_entry_cost(entry);
	if (entry->timed)
		lrucache_expiry_del(&cache->expiry, entry);
	put_after_unlock(txn, entry, cause);
}

void lrucache_remove(struct lrucache_txn *txn, struct lrucache_entry *entry,
		     enum lrucache_cause cause)
{
	struct lrucache *cache = txn->cache;

	dequeue(cache, entry);
	lrucache_index_del(&cache->index, entry);
	cache->removals[cause]++;
	unaccount(txn, entry, cause);
}

static void copy_state(struct lrucache_entry *to, const struct lrucache_entry *from)
{
	/* A use that is being marked may be lost. */
	data_race(memcpy(lrucache_state(to), lrucache_state(from), lrucache_state_size(from)));
}

/* Offers the policy a ghost of @victim, if there is one to hand. */
void lrucache_add_ghost(struct lrucache_txn *txn, const struct lrucache_entry *victim)
{
	struct lrucache *cache = txn->cache;
	struct lrucache_policy *policy = lrucache_policy(cache);
	struct lrucache_entry *ghost = txn->ghost;

	/* The policy may have changed while the lock was dropped. */
	if (!ghost || !policy->ops->remember || ghost->state_words != victim->state_words ||
	    victim->queue >= LRUCACHE_POLICY_QUEUES)
		return;
	ghost->hash = victim->hash;
	copy_state(ghost, victim);
	if (!policy->ops->remember(policy, victim, ghost))
		return;
	lrucache_index_add(&cache->index, ghost);
	cache->policy_bytes += lrucache_entry_cost(ghost);
	txn->ghost = NULL;
}

void lrucache_drop_ghost(struct lrucache_txn *txn, struct lrucache_entry *ghost)
{
	struct lrucache *cache = txn->cache;

	lrucache_queue_del(&cache->queues, ghost);
	lrucache_index_del(&cache->index, ghost);
	cache->policy_bytes -= lrucache_entry_cost(ghost);
	put_after_unlock(txn, ghost, 0);
}

/* Gives @new the place of @old in the policy, and counts a use. */
static void replace_on_queue(struct lrucache *cache, struct lrucache_entry *old, struct lrucache_entry *new)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	lrucache_queue_replace(&cache->queues, old, new);
	if (new->state_words)
		copy_state(new, old);
	if (policy->ops->replace)
		policy->ops->replace(policy, old, new);
	if (!lrucache_policy_mark(policy, new))
		lrucache_policy_hit(policy, new);
}

/*
 * Publishes @new, in place of @old if that is not NULL, and takes a reference to
 * it. The cache may then be over its limits, and @new still arriving.
 */
void lrucache_link(struct lrucache_txn *txn, struct lrucache_entry *old,
		   struct lrucache_entry *new)
{
	struct lrucache *cache = txn->cache;

	lockdep_assert_held(&cache->lock);
	refcount_set(&new->refs, 2);
	cache->usage[new->timed].entries++;
	cache->usage[new->timed].bytes += lrucache_entry_cost(new);
	if (new->timed)
		lrucache_expiry_add(&cache->expiry, new);

	if (old && old->queue < LRUCACHE_POLICY_QUEUES) {
		replace_on_queue(cache, old, new);
	} else {
		if (old)
			lrucache_queue_del(&cache->queues, old);
		lrucache_queue_add(&cache->queues, LRUCACHE_ARRIVING, new);
	}

	if (old) {
		hlist_replace_rcu(&old->node, &new->node);
		unaccount(txn, old, 0);
	} else {
		lrucache_index_add(&cache->index, new);
	}
}

/*
 * Removes an entry that has expired, or that a flush has yet to reach. No write
 * builds on such an entry, or an incr could carry an old count past a flush.
 */
bool lrucache_remove_if_stale(struct lrucache_txn *txn, struct lrucache_entry *entry)
{
	const struct lrucache_flush_filter *flush = txn->cache->flush;

	if (entry->timed &&
	    lrucache_timer_expired(lrucache_entry_timer(entry), lrucache_now(txn)))
		lrucache_remove(txn, entry, LRUCACHE_EXPIRED);
	else if (unlikely(flush) && entry->version <= flush->version &&
		 lrucache_has_prefix(lrucache_entry_key(entry), entry->key_len, &flush->prefix))
		lrucache_remove(txn, entry, LRUCACHE_DELETED);
	else
		return false;
	return true;
}
