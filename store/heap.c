// SPDX-License-Identifier: GPL-2.0
/*
 * Makes entries, frees them once no RCU reader can see them, and bounds the
 * memory of those that max_bytes does not count. call_rcu() would put no bound
 * on what waits, and a shrinker cannot hurry it.
 */
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/sizes.h>

#include "store/heap.h"

/* Any number of callers can be stalled in page faults, each holding a large value. */
bool lrucache_entry_add_pages(struct lrucache_heap *heap, struct lrucache_entry *entry)
{
	s64 paged = atomic64_add_return(entry->value_len, &heap->paged);
	void *pages = NULL;

	if (paged <= atomic64_read(&heap->paged_limit))
		pages = lrucache_pages_alloc(entry->value_len);
	if (!pages)
		atomic64_sub(entry->value_len, &heap->paged);
	*lrucache_entry_pages(entry) = pages;
	return pages;
}

/* Waits for a grace period, and frees what was buried before. */
void lrucache_heap_drain(struct lrucache_heap *heap)
{
	struct llist_node *all = llist_del_all(&heap->grave);
	struct lrucache_entry *entry, *next;
	long freed = 0;

	synchronize_rcu();
	llist_for_each_entry_safe(entry, next, all, grave) {
		freed += lrucache_entry_free(entry);
		if (freed >= SZ_64K) {
			atomic_long_sub(freed, &heap->waiting);
			freed = 0;
			cond_resched();
		}
	}
	atomic_long_sub(freed, &heap->waiting);
}

static void drain_work(struct work_struct *work)
{
	struct lrucache_heap *heap = container_of(work, struct lrucache_heap, work);

	if (!llist_empty(&heap->grave))
		lrucache_heap_drain(heap);
}

/* After the last reference. May sleep. */
void lrucache_entry_bury(struct lrucache_heap *heap, struct lrucache_entry *entry)
{
	size_t cost = lrucache_object_cost(lrucache_entry_size(entry));
	long waiting = atomic_long_add_return(cost, &heap->waiting);

	/* No RCU reader touches these. */
	if (entry->paged) {
		lrucache_pages_free(*lrucache_entry_pages(entry), entry->value_len);
		atomic64_sub(entry->value_len, &heap->paged);
	}
	if (llist_add(&entry->grave, &heap->grave))
		queue_work(system_dfl_wq, &heap->work);
	if (unlikely(waiting > READ_ONCE(heap->waiting_limit)))
		lrucache_heap_drain(heap);
}

void lrucache_heap_resize(struct lrucache_heap *heap, u64 max_bytes)
{
	/* Writers can retire this much in each grace period without waiting. */
	WRITE_ONCE(heap->waiting_limit, SZ_8M + min_t(u64, max_bytes / 16, SZ_256M));
	atomic64_set(&heap->paged_limit, min_t(u64, max_bytes, S64_MAX / 2) + SZ_256M);
}

/* @heap is zeroed. */
void lrucache_heap_init(struct lrucache_heap *heap)
{
	INIT_WORK(&heap->work, drain_work);
}

/* Nobody may hold an entry any more. Each burial has queued the work or joined one that did. */
void lrucache_heap_exit(struct lrucache_heap *heap)
{
	flush_work(&heap->work);
	WARN_ON_ONCE(atomic_long_read(&heap->waiting) || atomic64_read(&heap->paged));
}
