// SPDX-License-Identifier: GPL-2.0
/*
 * The only code that puts entries into a cache or takes them out. It keeps the
 * index, the queues, the timers and the accounts in step.
 */
#include <linux/sched.h>

#include "store/change.h"

#define CREATE_TRACE_POINTS
#include "store/trace.h"

/* The bound on work under the lock. A step deals with one entry or bucket, or one sample. */
#define STEPS_PER_HOLD	32

/* May sleep. */
void lrucache_end(struct lrucache_change *change)
	__releases(&change->cache->lock)
{
	struct lrucache *cache = change->cache;
	struct lrucache_entry *entry, *next;

	spin_unlock(&cache->lock);
	if (unlikely(!hlist_empty(&change->ended)))
		lrucache_leases_wake(&change->ended);
	*change->gone_end = NULL;
	for (entry = change->gone; entry; entry = next) {
		unsigned int cause = entry->queue - LRUCACHE_GONE;

		next = entry->next_gone;
		if (cause) {
			trace_lrucache_remove(cache->name, entry, cause);
			lrucache_events_post(&cache->events, entry, cause);
		}
		lrucache_entry_put(&cache->heap, entry);
	}
}

/*
 * Call in each round of a loop. Now and then it drops the lock and may sleep,
 * so nothing learnt under the lock is still true afterwards.
 */
void lrucache_step(struct lrucache_change *change)
{
	if (++change->steps < STEPS_PER_HOLD)
		return;
	lrucache_end(change);
	cond_resched();
	change->steps = 0;
	change->gone_end = &change->gone;
	spin_lock(&change->cache->lock);
}

/* Stands still for the whole change, so that a loop over expired entries ends. */
ktime_t lrucache_now(struct lrucache_change *change)
{
	if (!change->now)
		change->now = change->cache->expiry.clock();
	return change->now;
}

static void dequeue(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	if (policy->ops->remove && entry->queue < LRUCACHE_POLICY_QUEUES)
		policy->ops->remove(policy, entry);
	lrucache_queue_del(&cache->queues, entry);
}

/* Moves an entry from any queue to one that is not the policy's. */
void lrucache_withdraw(struct lrucache *cache, struct lrucache_entry *entry, unsigned int queue)
{
	dequeue(cache, entry);
	lrucache_queue_add(&cache->queues, queue, entry);
}

/* Gives the policy an entry that is kept or arriving. */
void lrucache_admit(struct lrucache *cache, struct lrucache_entry *entry)
{
	struct lrucache_policy *policy = lrucache_policy(cache);

	lrucache_queue_del(&cache->queues, entry);
	policy->ops->insert(policy, entry);
}

/* For what is in neither index nor queue. @cause is 0 if nobody is to be told. */
static void let_go(struct lrucache_change *change, struct lrucache_entry *entry, unsigned int cause)
{
	WRITE_ONCE(entry->queue, LRUCACHE_GONE + cause);
	*change->gone_end = entry;
	change->gone_end = &entry->next_gone;
}

static __always_inline void retire(struct lrucache_change *change, struct lrucache_entry *entry,
				   unsigned int cause)
{
	struct lrucache *cache = change->cache;

	lockdep_assert_held(&cache->lock);
	cache->load[entry->timed].entries--;
	cache->load[entry->timed].bytes -= lrucache_entry_cost(entry);
	if (entry->timed)
		lrucache_expiry_del(&cache->expiry, entry);
	let_go(change, entry, cause);
}

void lrucache_remove(struct lrucache_change *change, struct lrucache_entry *entry,
		     enum lrucache_cause cause)
{
	struct lrucache *cache = change->cache;

	dequeue(cache, entry);
	lrucache_index_del(&cache->index, entry);
	cache->removals[cause]++;
	retire(change, entry, cause);
}

static void copy_state(struct lrucache_entry *to, const struct lrucache_entry *from)
{
	/* A use that is being marked may be lost. */
	data_race(memcpy(lrucache_state(to), lrucache_state(from), lrucache_state_size(from)));
}

/* Offers the policy a ghost of @victim, if there is one to hand. */
void lrucache_remember(struct lrucache_change *change, const struct lrucache_entry *victim)
{
	struct lrucache *cache = change->cache;
	struct lrucache_policy *policy = lrucache_policy(cache);
	struct lrucache_entry *ghost = change->ghost;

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
	change->ghost = NULL;
}

void lrucache_forget(struct lrucache_change *change, struct lrucache_entry *ghost)
{
	struct lrucache *cache = change->cache;

	lrucache_queue_del(&cache->queues, ghost);
	lrucache_index_del(&cache->index, ghost);
	cache->policy_bytes -= lrucache_entry_cost(ghost);
	let_go(change, ghost, 0);
}

/* Gives @new the place of @old in the policy, and counts a use. */
static void succeed(struct lrucache *cache, struct lrucache_entry *old, struct lrucache_entry *new)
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
void lrucache_link(struct lrucache_change *change, struct lrucache_entry *old,
		   struct lrucache_entry *new)
{
	struct lrucache *cache = change->cache;

	lockdep_assert_held(&cache->lock);
	refcount_set(&new->refs, 2);
	cache->load[new->timed].entries++;
	cache->load[new->timed].bytes += lrucache_entry_cost(new);
	if (new->timed)
		lrucache_expiry_add(&cache->expiry, new);

	if (old && old->queue < LRUCACHE_POLICY_QUEUES) {
		succeed(cache, old, new);
	} else {
		if (old)
			lrucache_queue_del(&cache->queues, old);
		lrucache_queue_add(&cache->queues, LRUCACHE_ARRIVING, new);
	}

	if (old) {
		hlist_replace_rcu(&old->node, &new->node);
		retire(change, old, 0);
	} else {
		lrucache_index_add(&cache->index, new);
	}
}

/*
 * Removes an entry that has expired, or that a flush has yet to reach. No write
 * builds on such an entry, or an incr could carry an old count past a flush.
 */
bool lrucache_remove_if_void(struct lrucache_change *change, struct lrucache_entry *entry)
{
	const struct lrucache_doom *doom = change->cache->doom;

	if (entry->timed &&
	    lrucache_timer_expired(lrucache_entry_timer(entry), lrucache_now(change)))
		lrucache_remove(change, entry, LRUCACHE_EXPIRED);
	else if (unlikely(doom) && entry->version <= doom->version &&
		 lrucache_has_prefix(lrucache_entry_key(entry), entry->key_len, &doom->prefix))
		lrucache_remove(change, entry, LRUCACHE_DELETED);
	else
		return false;
	return true;
}
