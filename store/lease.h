/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_LEASE_H
#define LRUCACHE_LEASE_H

#include <linux/hashtable.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "base/entry.h"

#define LRUCACHE_LEASE_BITS	8

/**
 * struct lrucache_lease - the right to compute a missing value
 * @node: in the table until it ends
 * @refs: one for its holder, and one for each waiter, taken under the cache's lock
 * @wait: the waiters
 * @wake_work: wakes them once @ended is set
 * @ended: filled, void or given up; written under the cache's lock
 * @deadline: it is void from then on, ended or not
 * @cache: that it is for
 * @key: points to @data
 * @data: the key's bytes
 */
struct lrucache_lease {
	struct hlist_node node;
	refcount_t refs;
	wait_queue_head_t wait;
	struct work_struct wake_work;
	bool ended;
	ktime_t deadline;
	struct lrucache *cache;
	struct lrucache_key key;
	u8 data[];
};

/**
 * struct lrucache_leases - a cache's leases, under its lock
 * @held: leases that their holders have not released, ended or not
 * @table: those that have not ended
 */
struct lrucache_leases {
	unsigned int held;
	DECLARE_HASHTABLE(table, LRUCACHE_LEASE_BITS);
};

struct lrucache_lease *lrucache_lease_alloc(struct lrucache *cache, const struct lrucache_key *key);
void lrucache_lease_put(struct lrucache_lease *lease);
int lrucache_lease_wait(struct lrucache_lease *lease, ktime_t now, ktime_t until);

/* Under the lock. */
struct lrucache_lease *lrucache_lease_find(struct lrucache_leases *leases,
					   const struct lrucache_key *key);
int lrucache_lease_grant(struct lrucache_leases *leases, struct lrucache_lease *lease,
			 ktime_t deadline);
void lrucache_lease_end(struct lrucache_lease *lease);
void lrucache_leases_end_prefix(struct lrucache_leases *leases, unsigned int bucket,
				const struct lrucache_key *prefix);

static inline void lrucache_leases_end_key(struct lrucache_leases *leases,
					   const struct lrucache_key *key)
{
	if (unlikely(leases->held))
		lrucache_lease_end(lrucache_lease_find(leases, key));
}

#endif
