// SPDX-License-Identifier: GPL-2.0
/*
 * Least recently used, exactly. Right when what was used last is likeliest to be
 * used next, and the easiest to reason about. One scan can empty it.
 */
#include "policy/policy.h"

static void lru_insert(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	lrucache_queue_add(policy->queues, 0, entry);
}

/* The most recent entry has nowhere to move, so one hot key takes no lock. */
static bool lru_mark(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	return lrucache_queue_is_head(policy->queues, 0, entry);
}

static void lru_hit(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	lrucache_queue_move(policy->queues, 0, entry);
}

static struct lrucache_entry *lru_victim(struct lrucache_policy *policy)
{
	return lrucache_queue_tail(policy->queues, 0);
}

const struct lrucache_policy_ops lrucache_lru = {
	.name = "lru",
	.queue_names = { "lru" },
	.insert = lru_insert,
	.mark = lru_mark,
	.hit = lru_hit,
	.victim = lru_victim,
};
