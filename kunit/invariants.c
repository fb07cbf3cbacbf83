// SPDX-License-Identifier: GPL-2.0
/* Recounts a quiet cache from its lists, and compares that with what it says of itself. */
#include "kunit/invariants.h"

unsigned long t_ghosts(struct lrucache *cache)
{
	return lrucache_queue_len(&cache->queues, LRUCACHE_GHOSTS) +
	       lrucache_queue_len(&cache->queues, LRUCACHE_GHOSTS + 1);
}

static const char *entry_fault(struct lrucache *cache, struct lrucache_entry *entry,
			       unsigned int queue)
{
	struct lrucache_timer *timer = lrucache_entry_timer(entry);
	struct lrucache_key key;

	if (entry->queue != queue)
		return "an entry is not on the queue that it names";
	if (lrucache_state_size(entry) != ALIGN(cache->settings.policy->state_size, sizeof(u64)))
		return "an entry was made for another policy";
	if (lrucache_is_ghost(entry) ? queue < LRUCACHE_GHOSTS : queue >= LRUCACHE_GHOSTS)
		return "ghosts and entries share a queue";
	if (lrucache_is_ghost(entry))
		return NULL;
	lrucache_key_init(cache, &key, lrucache_entry_key(entry), entry->key_len);
	if (lrucache_index_find(&cache->index, &key) != entry)
		return "the index does not find an entry";
	if (!entry->version || entry->version > cache->version)
		return "a version was never given out";
	if (entry->timed && !timerqueue_node_queued(&timer->node))
		return "a timer is not queued";
	return NULL;
}

static const char *queues_fault(struct lrucache *cache)
{
	struct lrucache_policy *policy = lrucache_policy(cache);
	u64 policy_bytes = policy->ops->data_size + policy->table_size;
	struct lrucache_usage usage[2] = {};
	struct lrucache_entry *entry;
	unsigned int queue;

	for (queue = 0; queue < LRUCACHE_QUEUES; queue++) {
		unsigned long len = 0;

		list_for_each_entry(entry, &cache->queues.queue[queue].head, link) {
			const char *fault = entry_fault(cache, entry, queue);

			if (fault)
				return fault;
			len++;
			if (lrucache_is_ghost(entry)) {
				policy_bytes += lrucache_entry_cost(entry);
				continue;
			}
			usage[entry->timed].entries++;
			usage[entry->timed].bytes += lrucache_entry_cost(entry);
		}
		if (len != lrucache_queue_len(&cache->queues, queue))
			return "a queue's length is wrong";
	}
	if (lrucache_queue_len(&cache->queues, LRUCACHE_ARRIVING))
		return "an entry never arrived";
	if (policy_bytes != cache->policy_bytes)
		return "the policy's bytes are wrong";
	return memcmp(usage, cache->usage, sizeof(usage)) ? "the accounts are wrong" : NULL;
}

static const char *index_fault(struct lrucache *cache)
{
	struct lrucache_index *index = &cache->index;
	unsigned long count = 0, buckets = 0;
	struct hlist_node *node;
	u64 cursor = 0;

	do {
		hlist_for_each(node, lrucache_index_bucket(index, cursor, &cursor))
			count++;
		buckets++;
	} while (cursor);
	if (buckets != index->size)
		return "a scan does not visit each bucket once";
	if (count != index->count || count != lrucache_entries(cache) + t_ghosts(cache))
		return "the index holds other entries than the queues";
	return index->bytes > lrucache_index_cost(count) ? "the index has not shrunk" : NULL;
}

static const char *totals_fault(struct lrucache *cache)
{
	struct timerqueue_node *timer = timerqueue_getnext(&cache->expiry.queue);
	u64 entries = cache->inserts, timers = 0;
	unsigned int cause;

	for (cause = 0; cause < ARRAY_SIZE(cache->removals); cause++)
		entries -= cache->removals[cause];
	if (entries != lrucache_entries(cache))
		return "the counters do not add up";
	if (lrucache_bytes(cache) > cache->settings.max_bytes ||
	    (cache->settings.capacity && entries > cache->settings.capacity))
		return "a limit is exceeded";
	if (timer ? cache->expiry.alarm_at == KTIME_MAX : cache->expiry.alarm_at != KTIME_MAX)
		return "the alarm is set with nothing to expire, or the reverse";
	for (; timer; timer = timerqueue_iterate_next(timer))
		timers++;
	return timers != cache->usage[true].entries ? "a timer has no entry" : NULL;
}

const char *lrucache_test_broken_invariant(struct lrucache *cache)
{
	const char *fault;

	spin_lock(&cache->lock);
	fault = queues_fault(cache) ?: index_fault(cache) ?: totals_fault(cache);
	spin_unlock(&cache->lock);
	return fault;
}
