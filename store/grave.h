/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_GRAVE_H
#define LRUCACHE_GRAVE_H

#include <linux/workqueue.h>

#include "store/entry.h"

/**
 * struct lrucache_grave - bounds the memory of entries that are not in the cache
 * @entries: that wait for an RCU grace period; lock-free
 * @bytes: their cost, with that of the entries being drained
 * @limit: of @bytes; whoever passes it waits. Written under the cache's lock.
 * @paged: bytes in separate pages, of all entries: stored or held by a call
 * @paged_limit: of @paged
 * @work: drains @entries
 */
struct lrucache_grave {
	struct llist_head entries;
	atomic_long_t bytes;
	long limit;
	atomic64_t paged;
	atomic64_t paged_limit;
	struct work_struct work;
};

void lrucache_grave_init(struct lrucache_grave *grave);
void lrucache_grave_exit(struct lrucache_grave *grave);
void lrucache_grave_resize(struct lrucache_grave *grave, u64 max_bytes);
void lrucache_grave_drain(struct lrucache_grave *grave);
struct lrucache_entry *lrucache_entry_new(struct lrucache_grave *grave,
					  const struct lrucache_shape *shape,
					  const struct lrucache_key *key);
void lrucache_entry_put(struct lrucache_grave *grave, struct lrucache_entry *entry);

#endif
