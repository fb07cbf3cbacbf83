// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps a cache within its limits.
 *
 * A put first learns from the accounts whether room can be made, so a refused
 * one has evicted nothing. Then it stores its entry, whose memory it has
 * allocated anyway, and evicts in bounded steps until the limits hold again.
 */
#include <linux/math64.h>

#include "store/evict.h"

/* Over the entries, in search of one victim. Left alone, no policy needs as many. */
#define MAX_PASSES	8

static bool evictable(const struct lrucache_settings *settings, bool timed)
{
	return settings->evict == LRUCACHE_EVICT_ALL ||
	       (settings->evict == LRUCACHE_EVICT_VOLATILE && timed);
}

/* What stays however much is evicted. */
static struct lrucache_usage fixed_usage(const struct lrucache *cache,
					 const struct lrucache_settings *settings)
{
	struct lrucache_usage usage = {};
	int timed;

	lockdep_assert_held(&cache->lock);
	for (timed = 0; timed < ARRAY_SIZE(cache->usage); timed++) {
		if (!evictable(settings, timed)) {
			usage.entries += cache->usage[timed].entries;
			usage.bytes += cache->usage[timed].bytes;
		}
	}
	return usage;
}

static bool within(const struct lrucache_settings *settings, u64 entries, u64 bytes)
{
	return bytes <= settings->max_bytes &&
	       (!settings->capacity || entries <= settings->capacity);
}

/* Whether @load fits once everything else is gone and the index has shrunk. */
static bool fits(const struct lrucache *cache, const struct lrucache_settings *settings,
		 struct lrucache_usage usage)
{
	return within(settings, usage.entries, usage.bytes + settings->policy_cost +
		      min(cache->index.bytes, lrucache_index_cost(usage.entries)));
}

static bool over_limit(const struct lrucache *cache)
{
	return !within(&cache->settings, lrucache_entries(cache), lrucache_bytes(cache));
}

bool lrucache_could_meet(struct lrucache *cache, const struct lrucache_settings *settings)
{
	return fits(cache, settings, fixed_usage(cache, settings));
}

/* Whether the eviction scope lets room be made for @new in place of @old, which may be NULL. */
bool lrucache_could_store(struct lrucache *cache, const struct lrucache_entry *old,
			  const struct lrucache_entry *new)
{
	const struct lrucache_settings *settings = &cache->settings;
	struct lrucache_usage usage = fixed_usage(cache, settings);

	usage.entries++;
	usage.bytes += lrucache_entry_cost(new);
	if (old && !evictable(settings, old->timed)) {
		usage.entries--;
		usage.bytes -= lrucache_entry_cost(old);
	}
	return fits(cache, settings, usage);
}

/* Whether evicting others than @new could pay for one more table, and a directory for it. */
bool lrucache_index_may_grow(struct lrucache *cache, const struct lrucache_entry *new)
{
	const struct lrucache_settings *settings = &cache->settings;
	u64 bytes = fixed_usage(cache, settings).bytes + cache->index.bytes + lrucache_index_cost(1);

	if (evictable(settings, new->timed))
		bytes += lrucache_entry_cost(new);
	return bytes + settings->policy_cost <= settings->max_bytes;
}

/* Of the entries that may be evicted, and of the ghosts. */
u64 lrucache_evictable_bytes(struct lrucache *cache)
{
	return lrucache_bytes(cache) - cache->index.bytes - cache->settings.policy_cost -
	       fixed_usage(cache, &cache->settings).bytes;
}

/* One step towards a cache with no expired entry. Returns false once it is there. */
bool lrucache_expire_one(struct lrucache_txn *txn)
{
	struct lrucache *cache = txn->cache;
	struct lrucache_entry *entry;

	if (!cache->usage[true].entries)
		return false;
	entry = lrucache_expiry_due(&cache->expiry, lrucache_now(txn));
	if (entry && !lrucache_remove_if_stale(txn, entry))
		lrucache_expiry_postpone(&cache->expiry, entry);
	return entry;
}

void lrucache_expire_all(struct lrucache_txn *txn)
{
	while (lrucache_expire_one(txn))
		lrucache_relax_lock(txn);
}

/* Tells the policy how many entries of the present mean cost would fit beside the kept ones. */
static void estimate_capacity(struct lrucache *cache, struct lrucache_policy *policy)
{
	u64 kept = lrucache_queue_len(&cache->queues, LRUCACHE_KEPT);
	u64 fit = mul_u64_u64_div_u64(lrucache_entries(cache), cache->settings.max_bytes,
				      lrucache_bytes(cache));

	fit = min(fit, cache->settings.capacity ?: fit);
	/* Low enough for policies to take percentages of. */
	policy->capacity = fit > kept ? min_t(u64, fit - kept, ULONG_MAX / 256) : 1;
}

/* For a policy with an arrive method: @new has been linked under a new key. */
void lrucache_arrive(struct lrucache_txn *txn, struct lrucache_entry *new)
{
	struct lrucache_key nameless = { .data = "", .hash = new->hash };
	struct lrucache *cache = txn->cache;
	struct lrucache_policy *policy = lrucache_policy(cache);
	struct lrucache_entry *ghost = lrucache_index_find(&cache->index, &nameless);

	estimate_capacity(cache, policy);
	policy->ops->arrive(policy, new, ghost);
	if (ghost)
		lrucache_drop_ghost(txn, ghost);
}

static bool drop_surplus_ghost(struct lrucache_txn *txn)
{
	struct lrucache_policy *policy = lrucache_policy(txn->cache);
	struct lrucache_entry *ghost;

	if (!policy->ops->arrive)
		return false;
	estimate_capacity(txn->cache, policy);
	ghost = policy->ops->surplus ? policy->ops->surplus(policy) : NULL;
	if (ghost)
		lrucache_drop_ghost(txn, ghost);
	return ghost;
}

/* The tail of the last queue from @first to @last that has one. */
static struct lrucache_entry *last_of(struct lrucache_queues *queues, int first, int last)
{
	struct lrucache_entry *entry = NULL;

	while (!entry && last >= first)
		entry = lrucache_queue_tail(queues, last--);
	return entry;
}

/* Returns false if there is no ghost. */
bool lrucache_drop_any_ghost(struct lrucache_txn *txn)
{
	struct lrucache_entry *ghost = last_of(&txn->cache->queues, LRUCACHE_GHOSTS,
					       LRUCACHE_QUEUES - 1);

	if (ghost)
		lrucache_drop_ghost(txn, ghost);
	return ghost;
}

/* Whether the cache has an entry with a timer, other than @spare. */
static bool has_timed(const struct lrucache *cache, const struct lrucache_entry *spare)
{
	return cache->usage[true].entries > (spare && spare->timed && spare->queue < LRUCACHE_GONE);
}

/*
 * For when the policy names no victim. Sets *@victim to any entry that may be
 * evicted, or leaves it to be asked again. Returns false if there is none.
 */
static bool find_any_victim(struct lrucache_txn *txn, struct lrucache_entry **victim)
{
	struct lrucache *cache = txn->cache;
	struct lrucache_entry *entry;
	struct hlist_head *bucket;

	if (cache->settings.evict == LRUCACHE_EVICT_ALL) {
		*victim = last_of(&cache->queues, 0, LRUCACHE_POLICY_QUEUES - 1);
		return true;
	}
	/* Readers can reorder the queues as fast as we search them, but not the index. */
	bucket = lrucache_index_bucket(&cache->index, txn->cursor, &txn->cursor);
	hlist_for_each_entry(entry, bucket, node) {
		if (entry->timed && entry->queue < LRUCACHE_POLICY_QUEUES) {
			*victim = entry;
			txn->cursor = 0;
			return true;
		}
	}
	return txn->cursor;
}

/*
 * Victims outside the eviction scope are set aside as the policy names them, and
 * are the first to go if the scope widens. So no policy needs to know of scopes,
 * no change of scope walks the entries, and under lru the order stays exact.
 */
static bool evict_one(struct lrucache_txn *txn, struct lrucache_entry *spare,
		      enum lrucache_cause cause)
{
	struct lrucache *cache = txn->cache;
	struct lrucache_policy *policy = lrucache_policy(cache);
	struct lrucache_queues *queues = &cache->queues;
	struct lrucache_entry *victim = NULL;

	if (cache->settings.evict == LRUCACHE_EVICT_ALL)
		victim = lrucache_queue_tail(queues, LRUCACHE_KEPT);
	else if (!evictable(&cache->settings, true) || !has_timed(cache, spare))
		return false;

	if (!victim) {
		if (!last_of(queues, 0, LRUCACHE_POLICY_QUEUES - 1))
			return false;
		/* Readers can mark entries, or bring back kept ones, as fast as we pass them. */
		if (txn->passes++ / MAX_PASSES <= lrucache_entries(cache))
			victim = policy->ops->victim(policy);
		else if (!find_any_victim(txn, &victim))
			return false;
		if (!victim)
			return true;
	}

	if (victim == spare) {
		lrucache_set_aside(cache, victim, LRUCACHE_ARRIVING);
	} else if (!evictable(&cache->settings, victim->timed)) {
		lrucache_set_aside(cache, victim, LRUCACHE_KEPT);
	} else {
		lrucache_add_ghost(txn, victim);
		lrucache_remove(txn, victim, cause);
		txn->passes = 0;
	}
	return true;
}

/*
 * One step towards using less memory, for a writer or for the shrinker. It will
 * not evict @spare, which may be NULL. Returns false if nothing more can go.
 */
bool lrucache_shrink_one(struct lrucache_txn *txn, struct lrucache_entry *spare,
			 enum lrucache_cause cause)
{
	return lrucache_expire_one(txn) || drop_surplus_ghost(txn) ||
	       evict_one(txn, spare, cause) || lrucache_drop_any_ghost(txn);
}

static void trim(struct lrucache_txn *txn, struct lrucache_entry *spare)
{
	while (over_limit(txn->cache) ? lrucache_shrink_one(txn, spare, LRUCACHE_EVICTED) :
					   drop_surplus_ghost(txn))
		lrucache_relax_lock(txn);
}

/* Restores the limits, after a change to them or after linking @new, which the caller holds. */
void lrucache_make_room(struct lrucache_txn *txn, struct lrucache_entry *new)
{
	trim(txn, new);
	if (new && new->queue == LRUCACHE_ARRIVING) {
		lrucache_give_to_policy(txn->cache, new);
		/* Other puts may have come meanwhile, and left theirs to be paid for by @new. */
		trim(txn, NULL);
	}
}
