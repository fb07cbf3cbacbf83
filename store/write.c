// SPDX-License-Identifier: GPL-2.0
/* What every way of storing a value needs before lru_core.c can publish its entry. */
#include "store/limits.h"
#include "store/trace.h"
#include "store/write.h"

static enum lrucache_timer_words timer_words(const struct lrucache_write *write)
{
	if (write->inherit)
		return write->base->timer_words;
	if (write->idle != LRUCACHE_FOREVER)
		return LRUCACHE_IDLE_TIMER;
	return write->ttl != LRUCACHE_FOREVER ? LRUCACHE_TTL_TIMER : LRUCACHE_NO_TIMER;
}

/* Allocates @write->entry for the present settings, with no lock held. */
int lrucache_write_alloc(struct lrucache_shard *shard, struct lrucache_write *write, u32 value_len)
{
	const struct lrucache_settings *settings = &shard->settings;
	u64 max_value, max_cost, ttl, idle;
	struct lrucache_layout layout;
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&shard->settings_seq);
		write->policy = settings->policy;
		max_value = settings->max_value;
		max_cost = settings->max_cost;
		ttl = write->ttl ?: settings->ttl;
		idle = write->idle ?: settings->idle;
	} while (read_seqcount_retry(&shard->settings_seq, seq));
	write->ttl = ttl;
	write->idle = idle;

	if (value_len > max_value && !write->same_value)
		return -EMSGSIZE;
	lrucache_layout_init(&layout, write->key->len, value_len, write->policy->state_size,
			     timer_words(write));
	if (layout.cost > max_cost)
		return -EMSGSIZE;
	write->cost = layout.cost;
	write->entry = lrucache_entry_alloc(&shard->cache->allocator, &layout, write->key);
	return write->entry ? 0 : -ENOMEM;
}

static int check(struct lrucache_txn *txn, const struct lrucache_write *write,
		 const struct lrucache_entry *old)
{
	struct lrucache_shard *shard = txn->shard;
	int err;

	if (lrucache_is_dead(shard->cache))
		return -ENODEV;
	if (write->lease && (write->lease->ended || lrucache_now(txn) >= write->lease->deadline))
		return -ESTALE;
	if (write->condition == LRUCACHE_IF_UNCHANGED && old != write->base)
		return -EAGAIN;
	/* The settings have changed since the entry was made. */
	if (write->policy != shard->settings.policy || write->cost > shard->settings.max_cost)
		return -EAGAIN;
	err = lrucache_check_condition(old, write->condition, write->version);
	if (err || shard->settings.evict == LRUCACHE_EVICT_ALL)
		return err;
	return lrucache_could_store(shard, old, write->entry) ? 0 : -ENOSPC;
}

/*
 * Returns 0 if the write can go ahead, with the key's present entry or NULL in *@old.
 * After -EAGAIN the caller starts again: what it built the entry on has changed.
 */
int lrucache_write_check(struct lrucache_txn *txn, const struct lrucache_write *write,
			 struct lrucache_entry **old)
{
	int err;

	for (;;) {
		*old = lrucache_lookup(txn, write->key);
		err = check(txn, write, *old);
		/* Expired entries make room even where nothing may be evicted. */
		if (err != -ENOSPC || !lrucache_expire_one(txn))
			return err;
		lrucache_relax_lock(txn);
	}
}

static void start_timer(const struct lrucache_write *write, ktime_t now)
{
	struct lrucache_timer *timer = lrucache_entry_timer(write->entry);

	if (!write->inherit) {
		lrucache_timer_init(timer, now, lrucache_after(now, write->ttl), write->idle);
	} else if (lrucache_has_idle_period(write->base)) {
		const struct lrucache_timer *base = lrucache_entry_timer(write->base);

		lrucache_timer_init(timer, now, base->idle->limit, base->idle->period);
	} else {
		lrucache_timer_init(timer, now,
				    lrucache_timer_expires(lrucache_entry_timer(write->base)),
				    LRUCACHE_FOREVER);
	}
}

/* The write goes ahead: gives its entry a version and its expiry, and counts it. */
void lrucache_write_stamp(struct lrucache_txn *txn, const struct lrucache_write *write,
			  const struct lrucache_entry *old)
{
	struct lrucache_shard *shard = txn->shard;
	struct lrucache_entry *new = write->entry;

	if (lrucache_is_timed(new))
		start_timer(write, lrucache_now(txn));
	if (write->same_value) {
		new->version = old->version;
		return;
	}
	new->version = atomic64_inc_return(&shard->cache->version);
	if (old)
		shard->updates++;
	else
		shard->inserts++;
	lrucache_leases_end_key(&shard->leases, write->key);
	trace_lrucache_put(shard->cache->name, write->key, new->value_len);
}
