// SPDX-License-Identifier: GPL-2.0
/*
 * Every way of storing a value takes the same three steps: allocate an entry,
 * fill it with no lock held, and publish it if the conditions hold by then.
 * -EAGAIN from the last step means that the first was based on something that
 * has changed, and the caller starts again.
 */
#include <linux/sched/signal.h>

#include "store/room.h"
#include "store/trace.h"
#include "store/write.h"

/* @entry is the key's, or NULL. */
int lrucache_check_condition(const struct lrucache_entry *entry, u32 condition, u64 version)
{
	if (!entry)
		return condition & (LRUCACHE_IF_PRESENT | LRUCACHE_IF_VERSION) ? -ENOENT : 0;
	if (condition & LRUCACHE_IF_ABSENT)
		return -EEXIST;
	return (condition & LRUCACHE_IF_VERSION) && entry->version != version ? -ESTALE : 0;
}

/* After success, lrucache_write_finish() must follow. */
int lrucache_write_alloc(struct lrucache *cache, struct lrucache_write *write, u32 value_len)
{
	struct lrucache_settings settings;
	struct lrucache_shape shape;

	lrucache_settings_get(cache, &settings);
	if (value_len > settings.max_value && !write->same_value)
		return -EMSGSIZE;

	write->wants_ghost = settings.policy->remember && !write->base;
	write->ttl = write->ttl ?: settings.ttl;
	write->idle = write->idle ?: settings.idle;
	shape = (struct lrucache_shape){
		.value_len = value_len,
		.key_len = write->key->len,
		.state_size = settings.policy->state_size,
		.timed = write->inherit ? write->base->timed :
			 write->ttl != LRUCACHE_FOREVER || write->idle != LRUCACHE_FOREVER,
	};
	if (!lrucache_could_hold(&settings, lrucache_shape_cost(&shape)))
		return -EMSGSIZE;
	write->entry = lrucache_entry_new(&cache->grave, &shape, write->key);
	return write->entry ? 0 : -ENOMEM;
}

static void start_timer(struct lrucache_change *change, const struct lrucache_write *write)
{
	struct lrucache_timer *timer = lrucache_entry_timer(write->entry);
	ktime_t now = lrucache_now(change);

	if (write->inherit) {
		const struct lrucache_timer *base = lrucache_entry_timer(write->base);

		lrucache_timer_init(timer, now, base->deadline, base->idle);
	} else {
		lrucache_timer_init(timer, now, lrucache_after(now, write->ttl),
				    lrucache_after(0, write->idle));
	}
}

static int check(struct lrucache_change *change, const struct lrucache_write *write,
		 const struct lrucache_entry *old)
{
	struct lrucache *cache = change->cache;

	if (unlikely(cache->dead))
		return -ENODEV;
	if (write->lease && (write->lease->ended || lrucache_now(change) >= write->lease->deadline))
		return -ESTALE;
	if (write->condition == LRUCACHE_IF_UNCHANGED && old != write->base)
		return -EAGAIN;
	/* The policy has changed since the entry was made. */
	if (unlikely(lrucache_state_size(write->entry) !=
		     ALIGN(cache->settings.policy->state_size, sizeof(u64))))
		return -EAGAIN;
	return lrucache_check_condition(old, write->condition, write->version) ?:
	       lrucache_check_room(cache, old, write->entry);
}

static int publish(struct lrucache_change *change, const struct lrucache_write *write)
{
	struct lrucache_entry *old, *new = write->entry;
	struct lrucache *cache = change->cache;
	int err;

	for (;;) {
		old = lrucache_lookup(change, write->key);
		err = check(change, write, old);
		if (err != -ENOSPC || !lrucache_expire_one(change))
			break;
		lrucache_step(change);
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
		lrucache_leases_end_key(&cache->leases, write->key, &change->ended);
		trace_lrucache_put(cache->name, write->key, new->value_len);
	}
	if (new->timed)
		start_timer(change, write);
	lrucache_link(change, old, new);
	if (!old && cache->settings.policy->arrive)
		lrucache_arrive(change, new);
	if (!old && cache->index.count > cache->index.size)
		lrucache_index_grow(&cache->index, lrucache_index_may_grow(cache, new));
	lrucache_make_room(change, new);
	return 0;
}

static int commit(struct lrucache *cache, const struct lrucache_write *write)
{
	struct lrucache_entry *ghost = NULL;
	struct lrucache_change change;
	int err;

	/* The put can do without either of these. */
	if (unlikely(READ_ONCE(cache->index.wants_stock)))
		lrucache_index_stock(&cache->index);
	if (write->wants_ghost) {
		struct lrucache_shape shape = { .state_size = lrucache_state_size(write->entry) };

		ghost = lrucache_entry_new(&cache->grave, &shape, write->key);
	}

	lrucache_begin(&change, cache);
	change.ghost = ghost;
	err = publish(&change, write);
	lrucache_end(&change);
	if (change.ghost)
		lrucache_entry_put(&cache->grave, change.ghost);
	return err;
}

/* Publishes the entry, unless @err says that filling it failed. */
int lrucache_write_finish(struct lrucache *cache, struct lrucache_write *write, int err)
{
	err = err ?: commit(cache, write);
	lrucache_entry_put(&cache->grave, write->entry);

	if (unlikely(err == -EAGAIN)) {
		if (fatal_signal_pending(current))
			return -EINTR;
		cond_resched();
	}
	return err;
}
