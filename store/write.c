// SPDX-License-Identifier: GPL-2.0
/*
 * Every way of storing a value takes the same three steps: allocate an entry,
 * fill it with no lock held, and publish it if the conditions hold by then.
 * -EAGAIN from the last step means that the first was based on something that
 * has changed, and the caller starts again.
 */
#include <linux/sched/signal.h>

#include "store/evict.h"
#include "store/trace.h"
#include "store/write.h"

/* After success, lrucache_write_finish() must follow. */
int lrucache_write_alloc(struct lrucache *cache, struct lrucache_write *write, u32 value_len)
{
	const struct lrucache_settings *settings = &cache->settings;
	const struct lrucache_policy_ops *policy;
	u64 max_value, max_cost, ttl, idle;
	struct lrucache_layout layout;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&cache->settings_seq);
		policy = settings->policy;
		max_value = settings->max_value;
		max_cost = settings->max_cost;
		ttl = write->ttl ?: settings->ttl;
		idle = write->idle ?: settings->idle;
	} while (read_seqcount_retry(&cache->settings_seq, seq));

	if (value_len > max_value && !write->same_value)
		return -EMSGSIZE;
	layout = lrucache_layout(write->key->len, value_len, policy->state_size,
				 write->inherit ? write->base->timed :
			       ttl != LRUCACHE_FOREVER || idle != LRUCACHE_FOREVER);
	if (layout.cost > max_cost)
		return -EMSGSIZE;
	write->ttl = ttl;
	write->idle = idle;
	write->cost = layout.cost;
	write->policy = policy;
	write->entry = lrucache_entry_alloc(&cache->allocator, &layout, write->key);
	return write->entry ? 0 : -ENOMEM;
}

static void start_timer(struct lrucache_txn *txn, const struct lrucache_write *write)
{
	struct lrucache_timer *timer = lrucache_entry_timer(write->entry);
	ktime_t now = lrucache_now(txn);

	if (write->inherit) {
		const struct lrucache_timer *base = lrucache_entry_timer(write->base);

		lrucache_timer_init(timer, now, base->deadline, base->idle);
	} else {
		lrucache_timer_init(timer, now, lrucache_after(now, write->ttl),
				    lrucache_after(0, write->idle));
	}
}

static int check(struct lrucache_txn *txn, const struct lrucache_write *write,
		 const struct lrucache_entry *old)
{
	struct lrucache *cache = txn->cache;
	int err;

	if (unlikely(cache->dead))
		return -ENODEV;
	if (write->lease && (write->lease->ended || lrucache_now(txn) >= write->lease->deadline))
		return -ESTALE;
	if (write->condition == LRUCACHE_IF_UNCHANGED && old != write->base)
		return -EAGAIN;
	/* The settings have changed since the entry was made. */
	if (unlikely(write->policy != cache->settings.policy ||
		     write->cost > cache->settings.max_cost))
		return -EAGAIN;
	err = lrucache_check_condition(old, write->condition, write->version);
	if (err || cache->settings.evict == LRUCACHE_EVICT_ALL)
		return err;
	return lrucache_could_store(cache, old, write->entry) ? 0 : -ENOSPC;
}

static int publish(struct lrucache_txn *txn, const struct lrucache_write *write)
{
	struct lrucache_entry *old, *new = write->entry;
	struct lrucache *cache = txn->cache;
	int err;

	for (;;) {
		old = lrucache_lookup(txn, write->key);
		err = check(txn, write, old);
		if (err != -ENOSPC || !lrucache_expire_one(txn))
			break;
		lrucache_relax_lock(txn);
	}
	if (err)
		return err;

	if (write->same_value) {
		new->version = old->version;
	} else {
		new->version = ++cache->version;
		if (old)
			cache->updates++;
		else
			cache->inserts++;
		lrucache_leases_end_key(&cache->leases, write->key);
		trace_lrucache_put(cache->name, write->key, new->value_len);
	}
	if (new->timed)
		start_timer(txn, write);
	lrucache_link(txn, old, new);
	if (!old) {
		if (write->policy->arrive)
			lrucache_arrive(txn, new);
		if (cache->index.count > cache->index.size)
			lrucache_index_grow(&cache->index, lrucache_index_may_grow(cache, new));
	}
	if (new->queue == LRUCACHE_ARRIVING || lrucache_bytes(cache) > cache->settings.max_bytes)
		lrucache_make_room(txn, new);
	return 0;
}

static int commit(struct lrucache *cache, const struct lrucache_write *write)
{
	struct lrucache_txn txn __uninitialized;
	struct lrucache_entry *ghost = NULL;
	int err;

	/* The put can do without either of these. */
	if (unlikely(READ_ONCE(cache->index.needs_spares)))
		lrucache_index_alloc_spares(&cache->index);
	if (write->policy->remember && !write->base) {
		struct lrucache_layout layout;

		layout = lrucache_layout(0, 0, write->policy->state_size, false);
		ghost = lrucache_entry_alloc(&cache->allocator, &layout, write->key);
	}

	lrucache_lock(&txn, cache);
	txn.ghost = ghost;
	err = publish(&txn, write);
	lrucache_unlock(&txn);
	if (txn.ghost)
		lrucache_entry_free(txn.ghost);
	return err;
}

/* Publishes the entry, unless @err says that filling it failed. */
int lrucache_write_finish(struct lrucache *cache, struct lrucache_write *write, int err)
{
	err = err ?: commit(cache, write);
	lrucache_entry_put(&cache->allocator, write->entry);
	lrucache_allocator_throttle(&cache->allocator);

	if (unlikely(err == -EAGAIN)) {
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return err;
}
