/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_EXPIRY_H
#define LRUCACHE_EXPIRY_H

#include <linux/hrtimer.h>
#include <linux/workqueue.h>
#include <uapi/linux/lrucache.h>

#include "base/entry.h"

/**
 * struct lrucache_expiry - the entries that have a timer, soonest first
 * @clock: CLOCK_BOOTTIME, unless a test has put its own here; needs no lock
 * @queue: of &struct lrucache_timer
 * @alarm_at: when @alarm rings, or KTIME_MAX
 * @alarm: queues @sweep
 * @sweep: removes what has expired, then calls lrucache_expiry_rearm()
 *
 * Under the cache's lock.
 */
struct lrucache_expiry {
	ktime_t (*clock)(void);
	struct timerqueue_head queue;
	ktime_t alarm_at;
	struct hrtimer alarm;
	struct work_struct sweep;
};

void lrucache_expiry_init(struct lrucache_expiry *expiry, work_func_t sweep);
void lrucache_expiry_exit(struct lrucache_expiry *expiry);
void lrucache_expiry_add(struct lrucache_expiry *expiry, struct lrucache_entry *entry);
void lrucache_expiry_del(struct lrucache_expiry *expiry, struct lrucache_entry *entry);
void lrucache_expiry_rearm(struct lrucache_expiry *expiry);
struct lrucache_entry *lrucache_expiry_next(struct lrucache_expiry *expiry,
					    struct lrucache_entry *entry);
struct lrucache_entry *lrucache_expiry_due(struct lrucache_expiry *expiry, ktime_t now);
void lrucache_expiry_postpone(struct lrucache_expiry *expiry, struct lrucache_entry *entry);

/* These need no lock. */
void lrucache_timer_init(struct lrucache_timer *timer, ktime_t now, ktime_t deadline, ktime_t idle);
bool lrucache_timer_expired(struct lrucache_timer *timer, ktime_t now);
void lrucache_timer_refresh(struct lrucache_timer *timer, ktime_t now);

static inline bool lrucache_duration_valid(u64 duration)
{
	return duration <= LRUCACHE_DURATION_MAX || duration == LRUCACHE_FOREVER;
}

/* The time a valid @duration after @now, or KTIME_MAX for never. */
static inline ktime_t lrucache_after(ktime_t now, u64 duration)
{
	return duration > LRUCACHE_DURATION_MAX ? KTIME_MAX : ktime_add_ns(now, duration);
}

static inline bool lrucache_expired(struct lrucache_expiry *expiry,
				    const struct lrucache_entry *entry)
{
	return unlikely(entry->timed) &&
	       lrucache_timer_expired(lrucache_entry_timer(entry), expiry->clock());
}

#endif
