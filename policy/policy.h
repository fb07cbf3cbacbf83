/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A policy keeps entries on its queues and chooses victims; the store removes
 * them. It sees only the entries that it has been given, and knows nothing of
 * expiry, the eviction scope or why room is needed.
 */
#ifndef LRUCACHE_POLICY_H
#define LRUCACHE_POLICY_H

#include "store/queue.h"

/**
 * struct lrucache_policy - one cache's policy, freed after a grace period
 * @ops: never changes
 * @queues: the cache's
 * @rcu: for freeing
 */
struct lrucache_policy {
	const struct lrucache_policy_ops *ops;
	struct lrucache_queues *queues;
	struct rcu_head rcu;
};

/**
 * struct lrucache_policy_ops - an eviction policy
 * @name: as users type it
 * @queue_names: for listings, which show the queues in this order
 * @state_size: bytes of its own that it needs in each entry
 * @insert: put a new entry on one of the queues
 * @mark: optional: record a use under RCU alone, or return false to have @hit
 *	called. The entry may be leaving the cache meanwhile.
 * @hit: record a use; optional if @mark never returns false. An entry that is
 *	overwritten passes its place and state to the new one, which is then used.
 * @victim: choose the next entry to go; there is at least one
 *
 * All but @mark run under the cache's lock. None may sleep or allocate, and each
 * does a bounded amount of work.
 */
struct lrucache_policy_ops {
	const char *name;
	const char *queue_names[LRUCACHE_POLICY_QUEUES];
	u16 state_size;
	void (*insert)(struct lrucache_policy *policy, struct lrucache_entry *entry);
	bool (*mark)(struct lrucache_policy *policy, struct lrucache_entry *entry);
	void (*hit)(struct lrucache_policy *policy, struct lrucache_entry *entry);
	struct lrucache_entry *(*victim)(struct lrucache_policy *policy);
};

/* Ends with NULL. The first is the default. */
extern const struct lrucache_policy_ops *const lrucache_policies[];

extern const struct lrucache_policy_ops lrucache_lru;

const struct lrucache_policy_ops *lrucache_policy_find(const char *name);
void lrucache_policy_names(char *buffer, size_t size);
struct lrucache_policy *lrucache_policy_alloc(const struct lrucache_policy_ops *ops,
					      struct lrucache_queues *queues);
void lrucache_policy_free(struct lrucache_policy *policy);

#endif
