// SPDX-License-Identifier: GPL-2.0
/*
 * Makes entries, frees them once no RCU reader can see them, and bounds the
 * memory of those that max_bytes does not count. call_rcu() would put no bound
 * on what waits, and a shrinker cannot hurry it.
 */
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/sizes.h>

#include "base/alloc.h"

/* Any number of callers can be stalled in page faults, each holding a large value. */
bool lrucache_entry_add_pages(struct lrucache_allocator *allocator, struct lrucache_entry *entry)
{
	s64 paged = atomic64_add_return(entry->value_len, &allocator->paged);
	void *pages = NULL;

	if (paged <= atomic64_read(&allocator->paged_limit))
		pages = lrucache_pages_alloc(entry->value_len);
	if (!pages)
		atomic64_sub(entry->value_len, &allocator->paged);
	*lrucache_entry_pages(entry) = pages;
	return pages;
}

/* Waits for a grace period, and frees what was buried before. */
void lrucache_allocator_drain(struct lrucache_allocator *allocator)
{
	struct llist_node *all = llist_del_all(&allocator->free_list);
	struct lrucache_entry *entry, *next;
	long freed = 0;

	synchronize_rcu();
	llist_for_each_entry_safe(entry, next, all, free_node) {
		freed += lrucache_entry_free(entry);
		if (freed >= SZ_64K) {
			atomic_long_sub(freed, &allocator->waiting);
			freed = 0;
			cond_resched();
		}
	}
	atomic_long_sub(freed, &allocator->waiting);
}

static void drain_work(struct work_struct *work)
{
	struct lrucache_allocator *allocator = container_of(work, struct lrucache_allocator, work);

	if (!llist_empty(&allocator->free_list))
		lrucache_allocator_drain(allocator);
}

/* After the last reference. May sleep. */
void lrucache_entry_free_deferred(struct lrucache_allocator *allocator, struct lrucache_entry *entry)
{
	size_t cost = lrucache_object_cost(lrucache_entry_size(entry));
	long waiting = atomic_long_add_return(cost, &allocator->waiting);

	/* No RCU reader touches these. */
	if (entry->paged) {
		lrucache_pages_free(*lrucache_entry_pages(entry), entry->value_len);
		atomic64_sub(entry->value_len, &allocator->paged);
	}
	if (llist_add(&entry->free_node, &allocator->free_list))
		queue_work(system_dfl_wq, &allocator->work);
	if (unlikely(waiting > READ_ONCE(allocator->waiting_limit)))
		lrucache_allocator_drain(allocator);
}

void lrucache_allocator_resize(struct lrucache_allocator *allocator, u64 max_bytes)
{
	/* Writers can retire this much in each grace period without waiting. */
	WRITE_ONCE(allocator->waiting_limit, SZ_8M + min_t(u64, max_bytes / 16, SZ_256M));
	atomic64_set(&allocator->paged_limit, min_t(u64, max_bytes, S64_MAX / 2) + SZ_256M);
}

/* @allocator is zeroed. */
void lrucache_allocator_init(struct lrucache_allocator *allocator)
{
	INIT_WORK(&allocator->work, drain_work);
}

/* Nobody may hold an entry any more. Each burial has queued the work or joined one that did. */
void lrucache_allocator_exit(struct lrucache_allocator *allocator)
{
	flush_work(&allocator->work);
	WARN_ON_ONCE(atomic_long_read(&allocator->waiting) || atomic64_read(&allocator->paged));
}
