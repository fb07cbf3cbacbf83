// SPDX-License-Identifier: GPL-2.0
/*
 * A lease hands nothing to its waiters. When it ends they all start again: they
 * find the value, or one of them takes the next lease. A deadline needs no timer
 * of its own, since waiters sleep no longer than that.
 */
#include <linux/hrtimer.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <uapi/linux/lrucache.h>

#include "store/lease.h"

/* In a worker, because clients decide how many wait, and a writer must not pay for that. */
static void wake_waiters(struct work_struct *work)
{
	wake_up_all(&container_of(work, struct lrucache_lease, wake_work)->wait);
}

struct lrucache_lease *lrucache_lease_alloc(struct lrucache *cache, const struct lrucache_key *key)
{
	struct lrucache_lease *lease;

	lease = kzalloc(struct_size(lease, data, key->len), GFP_KERNEL_ACCOUNT);
	if (!lease)
		return NULL;
	refcount_set(&lease->refs, 1);
	init_waitqueue_head(&lease->wait);
	INIT_WORK(&lease->wake_work, wake_waiters);
	lease->cache = cache;
	lease->key = *key;
	lease->key.data = memcpy(lease->data, key->data, key->len);
	return lease;
}

/* May sleep. */
void lrucache_lease_put(struct lrucache_lease *lease)
{
	if (!refcount_dec_and_test(&lease->refs))
		return;
	cancel_work_sync(&lease->wake_work);
	kfree(lease);
}

struct lrucache_lease *lrucache_lease_find(struct lrucache_leases *leases,
					   const struct lrucache_key *key)
{
	struct lrucache_lease *lease;

	hash_for_each_possible(leases->table, lease, node, key->hash) {
		if (lease->key.hash == key->hash && lease->key.len == key->len &&
		    !memcmp(lease->data, key->data, key->len))
			return lease;
	}
	return NULL;
}

int lrucache_lease_grant(struct lrucache_leases *leases, struct lrucache_lease *lease,
			 ktime_t deadline)
{
	if (leases->held >= LRUCACHE_LEASES_MAX)
		return -EBUSY;
	leases->held++;
	lease->deadline = deadline;
	hash_add(leases->table, &lease->node, lease->key.hash);
	return 0;
}

/* @lease may be NULL, or have ended already. */
void lrucache_lease_end(struct lrucache_lease *lease)
{
	if (!lease || lease->ended)
		return;
	WRITE_ONCE(lease->ended, true);
	hash_del(&lease->node);
	if (refcount_read(&lease->refs) > 1)
		queue_work(system_dfl_wq, &lease->wake_work);
}

void lrucache_leases_end_prefix(struct lrucache_leases *leases, unsigned int bucket,
				const struct lrucache_key *prefix)
{
	struct lrucache_lease *lease;
	struct hlist_node *next;

	hlist_for_each_entry_safe(lease, next, &leases->table[bucket], node) {
		if (lrucache_has_prefix(lease->data, lease->key.len, prefix))
			lrucache_lease_end(lease);
	}
}

/* Returns 0 when it is time to look again. */
int lrucache_lease_wait(struct lrucache_lease *lease, ktime_t now, ktime_t until)
{
	ktime_t timeout = min(until, lease->deadline) - now;

	if (now >= until)
		return -ETIMEDOUT;
	/* A negative time-out would be none at all. */
	if (timeout <= 0)
		return 0;
	if (wait_event_interruptible_hrtimeout(lease->wait, READ_ONCE(lease->ended), timeout) !=
	    -ERESTARTSYS)
		return 0;
	/* A restart, as after SIGSTOP, would begin a time-out again. */
	return until == KTIME_MAX ? -ERESTARTNOHAND : -EINTR;
}
