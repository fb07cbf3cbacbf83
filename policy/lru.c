// SPDX-License-Identifier: GPL-2.0
/*
 * Least recently used, exactly. Pick it when what was used last is likeliest to
 * be used next, or when you must be able to predict what goes. One scan can
 * empty it, and a loop slightly larger than the cache never hits.
 */
#include "policy/common.h"

/* The most recent entry has nowhere to move, so one hot key takes no lock. */
static bool lru_mark(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	return lrucache_queue_is_head(policy->queues, 0, entry);
}

const struct lrucache_policy_ops lrucache_lru = {
	.name = "lru",
	.queue_names = { "lru" },
	.insert = lrucache_insert_at_head,
	.mark = lru_mark,
	.hit = lrucache_move_to_head,
	.victim = lrucache_evict_tail,
};
