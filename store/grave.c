// SPDX-License-Identifier: GPL-2.0
/*
 * Frees entries once no RCU reader can see them. call_rcu() would do that too,
 * but it puts no bound on the memory that waits, and a shrinker cannot hurry it.
 */
#include <linux/rcupdate.h>
#include <linux/sched.h>
#include <linux/sizes.h>

#include "store/grave.h"

/* Waits for a grace period, and frees what was buried before. */
void lrucache_grave_drain(struct lrucache_grave *grave)
{
	struct llist_node *all = llist_del_all(&grave->entries);
	struct lrucache_entry *entry, *next;
	long freed = 0;

	synchronize_rcu();
	llist_for_each_entry_safe(entry, next, all, grave) {
		freed += lrucache_entry_free(entry);
		if (freed >= SZ_64K) {
			atomic_long_sub(freed, &grave->bytes);
			freed = 0;
			cond_resched();
		}
	}
	atomic_long_sub(freed, &grave->bytes);
}

static void drain_work(struct work_struct *work)
{
	struct lrucache_grave *grave = container_of(work, struct lrucache_grave, work);

	if (!llist_empty(&grave->entries))
		lrucache_grave_drain(grave);
}

/*
 * Returns an entry with one reference, or NULL. Any number of callers can be
 * stalled in page faults, each holding a large value; this bounds their total.
 */
struct lrucache_entry *lrucache_entry_new(struct lrucache_grave *grave,
					  const struct lrucache_shape *shape,
					  const struct lrucache_key *key)
{
	struct lrucache_entry *entry = lrucache_entry_alloc(shape, key);

	if (entry && entry->paged &&
	    atomic64_add_return(entry->value_len, &grave->paged) >
	    atomic64_read(&grave->paged_limit)) {
		lrucache_entry_put(grave, entry);
		return NULL;
	}
	return entry;
}

/* Drops a reference. May sleep. */
void lrucache_entry_put(struct lrucache_grave *grave, struct lrucache_entry *entry)
{
	long bytes;

	might_sleep();
	if (!refcount_dec_and_test(&entry->refs))
		return;
	if (entry->paged)
		atomic64_sub(entry->value_len, &grave->paged);
	bytes = atomic_long_add_return(lrucache_entry_strip(entry), &grave->bytes);
	if (llist_add(&entry->grave, &grave->entries))
		queue_work(system_unbound_wq, &grave->work);
	if (unlikely(bytes > READ_ONCE(grave->limit)))
		lrucache_grave_drain(grave);
}

void lrucache_grave_resize(struct lrucache_grave *grave, u64 max_bytes)
{
	/* Writers can retire this much in each grace period without waiting. */
	WRITE_ONCE(grave->limit, SZ_8M + min_t(u64, max_bytes / 16, SZ_256M));
	atomic64_set(&grave->paged_limit, min_t(u64, max_bytes, S64_MAX / 2) + SZ_256M);
}

void lrucache_grave_init(struct lrucache_grave *grave)
{
	init_llist_head(&grave->entries);
	INIT_WORK(&grave->work, drain_work);
}

/* Nobody may hold an entry any more. Each burial has queued the work or joined one that did. */
void lrucache_grave_exit(struct lrucache_grave *grave)
{
	flush_work(&grave->work);
	WARN_ON_ONCE(atomic_long_read(&grave->bytes));
}
