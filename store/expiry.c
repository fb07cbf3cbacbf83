// SPDX-License-Identifier: GPL-2.0
/*
 * Readers decide for themselves whether an entry has expired, to the nanosecond.
 * The queue only serves to find expired entries that nobody reads.
 *
 * A use of an idle entry leaves it where it is in the queue, and so needs no
 * lock. The entry is moved back when its old time comes up.
 */
#include "store/expiry.h"

/* The sweep comes this long after the first expiry, which limits it to four a second. */
#define SWEEP_DELAY	(250 * NSEC_PER_MSEC)

static ktime_t next_expiry(const struct lrucache_timer *timer, ktime_t now)
{
	return min(timer->deadline, lrucache_after(now, timer->idle));
}

/* One of @deadline and @idle is not KTIME_MAX. */
void lrucache_timer_init(struct lrucache_timer *timer, ktime_t now, ktime_t deadline, ktime_t idle)
{
	timer->deadline = deadline;
	timer->idle = idle;
	timerqueue_init(&timer->node);
	timer->node.expires = next_expiry(timer, now);
	atomic64_set(&timer->expires, timer->node.expires);
}

bool lrucache_timer_expired(struct lrucache_timer *timer, ktime_t now)
{
	s64 expires = atomic64_read(&timer->expires);

	do {
		if (now < expires)
			return false;
	} while (expires && !atomic64_try_cmpxchg(&timer->expires, &expires, 0));
	return true;
}

void lrucache_timer_refresh(struct lrucache_timer *timer, ktime_t now)
{
	s64 expires = atomic64_read(&timer->expires);
	ktime_t next = next_expiry(timer, now);

	do {
		if (expires <= now || expires >= next)
			return;
	} while (!atomic64_try_cmpxchg(&timer->expires, &expires, next));
}

static enum hrtimer_restart alarm_fn(struct hrtimer *alarm)
{
	queue_work(system_dfl_wq, &container_of(alarm, struct lrucache_expiry, alarm)->sweep);
	return HRTIMER_NORESTART;
}

/* An hrtimer, because the timer wheel is up to an eighth late and stops in suspend. */
static void set_alarm_by(struct lrucache_expiry *expiry, ktime_t expires)
{
	ktime_t at = ktime_add_ns(expires, SWEEP_DELAY);

	if (at >= expiry->alarm_at)
		return;
	expiry->alarm_at = at;
	hrtimer_start(&expiry->alarm, max_t(ktime_t, at - expiry->clock(), 0), HRTIMER_MODE_REL);
}

void lrucache_expiry_rearm(struct lrucache_expiry *expiry)
{
	struct timerqueue_node *first = timerqueue_getnext(&expiry->queue);

	expiry->alarm_at = KTIME_MAX;
	if (first)
		set_alarm_by(expiry, first->expires);
	else
		hrtimer_try_to_cancel(&expiry->alarm);
}

void lrucache_expiry_add(struct lrucache_expiry *expiry, struct lrucache_entry *entry)
{
	struct timerqueue_node *node = &lrucache_entry_timer(entry)->node;

	timerqueue_add(&expiry->queue, node);
	set_alarm_by(expiry, node->expires);
}

void lrucache_expiry_del(struct lrucache_expiry *expiry, struct lrucache_entry *entry)
{
	if (!timerqueue_del(&expiry->queue, &lrucache_entry_timer(entry)->node))
		lrucache_expiry_rearm(expiry);
}

/* The entry after @entry in the queue, or after NULL the first. */
struct lrucache_entry *lrucache_expiry_next(struct lrucache_expiry *expiry,
					    struct lrucache_entry *entry)
{
	struct timerqueue_node *node = timerqueue_getnext(&expiry->queue);

	if (entry)
		node = timerqueue_iterate_next(&lrucache_entry_timer(entry)->node);
	return node ? lrucache_timer_entry(container_of(node, struct lrucache_timer, node)) : NULL;
}

/* An entry that has expired or else must be postponed; NULL if none has expired. */
struct lrucache_entry *lrucache_expiry_due(struct lrucache_expiry *expiry, ktime_t now)
{
	struct lrucache_entry *first = lrucache_expiry_next(expiry, NULL);

	return first && now >= lrucache_entry_timer(first)->node.expires ? first : NULL;
}

void lrucache_expiry_postpone(struct lrucache_expiry *expiry, struct lrucache_entry *entry)
{
	struct lrucache_timer *timer = lrucache_entry_timer(entry);

	timerqueue_del(&expiry->queue, &timer->node);
	timer->node.expires = atomic64_read(&timer->expires);
	timerqueue_add(&expiry->queue, &timer->node);
}

void lrucache_expiry_init(struct lrucache_expiry *expiry, work_func_t sweep)
{
	expiry->clock = ktime_get_boottime;
	expiry->alarm_at = KTIME_MAX;
	timerqueue_init_head(&expiry->queue);
	hrtimer_setup(&expiry->alarm, alarm_fn, CLOCK_BOOTTIME, HRTIMER_MODE_REL);
	INIT_WORK(&expiry->sweep, sweep);
}

/* Without the lock. The queue is empty for good, so the sweep will not set the alarm again. */
void lrucache_expiry_exit(struct lrucache_expiry *expiry)
{
	hrtimer_cancel(&expiry->alarm);
	cancel_work_sync(&expiry->sweep);
}
