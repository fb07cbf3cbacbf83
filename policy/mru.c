// SPDX-License-Identifier: GPL-2.0
/*
 * Evicts the most recently used. As in Python's cachetools, storing a new key is
 * not a use: until it is read or overwritten it is the last to go. Pick it when
 * a value that has been read is the least likely to be read again.
 *
 * It keeps no state, so an entry that the store has set aside comes back as a new one.
 */
#include "policy/common.h"

static void mru_insert(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	lrucache_queue_insert(policy->queues, 0, entry, NULL);
}

static struct lrucache_entry *mru_victim(struct lrucache_policy *policy)
{
	return list_first_entry(&policy->queues->queue[0].head, struct lrucache_entry, link);
}

const struct lrucache_policy_ops lrucache_mru = {
	.name = "mru",
	.queue_names = { "mru" },
	.insert = mru_insert,
	.hit = lrucache_move_to_head,
	.victim = mru_victim,
};
