/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_ALLOC_H
#define LRUCACHE_ALLOC_H

#include <linux/workqueue.h>

#include "base/entry.h"

/**
 * struct lrucache_allocator - makes and frees a cache's entries; needs no lock
 * @free_list: entries that wait for an RCU grace period
 * @waiting: their cost, with that of the entries being drained
 * @waiting_limit: whoever takes @waiting past this waits too
 * @paged: bytes in separate pages, of all entries: stored, or held by a call
 * @paged_limit: of @paged
 * @work: drains @free_list
 */
struct lrucache_allocator {
	struct llist_head free_list;
	atomic_long_t waiting;
	long waiting_limit;
	atomic64_t paged;
	atomic64_t paged_limit;
	struct work_struct work;
};

void lrucache_allocator_init(struct lrucache_allocator *allocator);
void lrucache_allocator_exit(struct lrucache_allocator *allocator);
void lrucache_allocator_resize(struct lrucache_allocator *allocator, u64 max_bytes);
void lrucache_allocator_drain(struct lrucache_allocator *allocator);

bool lrucache_entry_add_pages(struct lrucache_allocator *allocator, struct lrucache_entry *entry);
void lrucache_entry_free_deferred(struct lrucache_allocator *allocator, struct lrucache_entry *entry);

/* Returns an entry with one reference, or NULL. The caller fills in its value and its timer. */
static __always_inline struct lrucache_entry *
lrucache_entry_alloc(struct lrucache_allocator *allocator, const struct lrucache_layout *layout,
		     const struct lrucache_key *key)
{
	u64 *object = lrucache_object_alloc(layout->size);
	struct lrucache_entry *entry;

	if (!object)
		return NULL;
	if (layout->state_words)
		memset64(object, 0, layout->state_words);
	entry = (struct lrucache_entry *)(object + layout->state_words);
	entry->hash = key->hash;
	refcount_set(&entry->refs, 1);
	entry->value_len = layout->value_len;
	entry->key_len = layout->key_len;
	entry->state_words = layout->state_words;
	entry->timed = layout->timed;
	entry->paged = layout->paged;
	memcpy(lrucache_entry_key(entry), key->data, layout->key_len);
	if (unlikely(layout->paged) && !lrucache_entry_add_pages(allocator, entry)) {
		lrucache_object_free(object, layout->size);
		return NULL;
	}
	return entry;
}

/* Frees an entry's object at once. Returns its cost. */
static inline size_t lrucache_entry_free(struct lrucache_entry *entry)
{
	u32 size = lrucache_entry_size(entry);

	lrucache_object_free(lrucache_state(entry), size);
	return lrucache_object_cost(size);
}

/* Drops a reference. May sleep. */
static inline void lrucache_entry_put(struct lrucache_allocator *allocator, struct lrucache_entry *entry)
{
	if (refcount_dec_and_test(&entry->refs))
		lrucache_entry_free_deferred(allocator, entry);
}

#endif
