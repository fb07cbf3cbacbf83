// SPDX-License-Identifier: GPL-2.0
/*
 * A lease hands nothing to its waiters. When it ends they all start again: they
 * find the value, or one of them takes the next lease. A deadline needs no timer
 * of its own, since waiters sleep no longer than that.
 */
#include <linux/hrtimer.h>
#include <linux/sched.h>
#include <linux/slab.h>

#include "store/lifetime.h"
#include "store/txn.h"

/* In a worker, because clients decide how many wait, and a writer must not pay for that. */
static void wake_waiters(struct work_struct *work)
{
	wake_up_all(&container_of(work, struct lrucache_lease, wake_work)->wait);
}

static struct lrucache_lease *lease_alloc(struct lrucache_shard *shard,
					  const struct lrucache_key *key)
{
	struct lrucache_lease *lease;

	lease = kzalloc(struct_size(lease, data, key->len), GFP_KERNEL_ACCOUNT);
	if (!lease)
		return NULL;
	refcount_set(&lease->refs, 1);
	init_waitqueue_head(&lease->wait);
	INIT_WORK(&lease->wake_work, wake_waiters);
	lease->shard = shard;
	lease->key = *key;
	lease->key.data = memcpy(lease->data, key->data, key->len);
	return lease;
}

/* May sleep. */
static void lease_put(struct lrucache_lease *lease)
{
	if (!refcount_dec_and_test(&lease->refs))
		return;
	cancel_work_sync(&lease->wake_work);
	kfree(lease);
}

static struct lrucache_lease *lease_find(struct lrucache_leases *leases,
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

/* @lease may be NULL, or have ended already. */
static void lease_end(struct lrucache_lease *lease)
{
	if (!lease || lease->ended)
		return;
	WRITE_ONCE(lease->ended, true);
	hash_del(&lease->node);
	lease->shard->leases.count--;
	if (refcount_read(&lease->refs) > 1)
		queue_work(system_dfl_wq, &lease->wake_work);
}

void lrucache_leases_find_and_end(struct lrucache_leases *leases, const struct lrucache_key *key)
{
	lease_end(lease_find(leases, key));
}

void lrucache_leases_end_prefix(struct lrucache_leases *leases, unsigned int bucket,
				const struct lrucache_key *prefix)
{
	struct lrucache_lease *lease;
	struct hlist_node *next;

	hlist_for_each_entry_safe(lease, next, &leases->table[bucket], node) {
		if (lrucache_has_prefix(lease->data, lease->key.len, prefix))
			lease_end(lease);
	}
}

static int grant(struct lrucache_lease *lease, ktime_t deadline)
{
	struct lrucache_shard *shard = lease->shard;

	if (!atomic_add_unless(&shard->cache->leases_held, 1, LRUCACHE_LEASES_MAX))
		return -EBUSY;
	lease->deadline = deadline;
	hash_add(shard->leases.table, &lease->node, lease->key.hash);
	shard->leases.count++;
	lrucache_ref(shard->cache);
	return 0;
}

/*
 * Returns 0 if @lease is granted, or -EAGAIN with *@other set to the lease to
 * wait for; that is NULL if the value has come meanwhile.
 */
static int claim(struct lrucache_lease *lease, u64 duration, struct lrucache_lease **other)
{
	struct lrucache_shard *shard = lease->shard;
	struct lrucache_lease *standing;
	struct lrucache_txn txn;
	int err = -EAGAIN;

	lrucache_lock(&txn, shard);
	standing = lease_find(&shard->leases, &lease->key);
	if (lrucache_is_dead(shard->cache)) {
		err = -ENODEV;
	} else if (standing && lrucache_now(&txn) < standing->deadline) {
		refcount_inc(&standing->refs);
		*other = standing;
	} else if (!lrucache_lookup(&txn, &lease->key)) {
		lease_end(standing);
		err = grant(lease, lrucache_after(lrucache_now(&txn), duration));
	}
	lrucache_unlock(&txn);
	return err;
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

/* After a miss: returns a lease for @duration, or -EAGAIN when it is time to read again. */
struct lrucache_lease *lrucache_lease_or_wait(struct lrucache_shard *shard,
					      const struct lrucache_key *key, u64 duration,
					      ktime_t until)
{
	struct lrucache_lease *lease = lease_alloc(shard, key);
	struct lrucache_lease *other = NULL;
	int err;

	if (!lease)
		return ERR_PTR(-ENOMEM);
	err = claim(lease, duration, &other);
	if (!err)
		return lease;
	lease_put(lease);
	if (other) {
		err = lrucache_lease_wait(other, shard->cache->clock(), until) ?: -EAGAIN;
		lease_put(other);
	}
	return ERR_PTR(err);
}

/* The holder is done with @lease. If it still stands, a waiter takes over. */
void lrucache_lease_release(struct lrucache_lease *lease)
{
	struct lrucache_shard *shard = lease->shard;

	spin_lock(&shard->lock);
	lease_end(lease);
	atomic_dec(&shard->cache->leases_held);
	spin_unlock(&shard->lock);
	lease_put(lease);
	lrucache_unref(shard->cache);
}
