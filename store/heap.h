/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_HEAP_H
#define LRUCACHE_HEAP_H

#include <linux/workqueue.h>

#include "store/entry.h"

/**
 * struct lrucache_heap - makes and frees a cache's entries; needs no lock
 * @grave: entries that wait for an RCU grace period
 * @waiting: their cost, with that of the entries being drained
 * @waiting_limit: whoever takes @waiting past this waits too
 * @paged: bytes in separate pages, of all entries: stored, or held by a call
 * @paged_limit: of @paged
 * @work: drains @grave
 */
struct lrucache_heap {
	struct llist_head grave;
	atomic_long_t waiting;
	long waiting_limit;
	atomic64_t paged;
	atomic64_t paged_limit;
	struct work_struct work;
};

void lrucache_heap_init(struct lrucache_heap *heap);
void lrucache_heap_exit(struct lrucache_heap *heap);
void lrucache_heap_resize(struct lrucache_heap *heap, u64 max_bytes);
void lrucache_heap_drain(struct lrucache_heap *heap);

bool lrucache_entry_add_pages(struct lrucache_heap *heap, struct lrucache_entry *entry);
void lrucache_entry_bury(struct lrucache_heap *heap, struct lrucache_entry *entry);

/* Returns an entry with one reference, or NULL. The caller fills in its value and its timer. */
static __always_inline struct lrucache_entry *
lrucache_entry_new(struct lrucache_heap *heap, const struct lrucache_shape *shape,
		   const struct lrucache_key *key)
{
	u64 *object = lrucache_object_alloc(shape->size);
	struct lrucache_entry *entry;

	if (!object)
		return NULL;
	if (shape->state_words)
		memset64(object, 0, shape->state_words);
	entry = (struct lrucache_entry *)(object + shape->state_words);
	entry->hash = key->hash;
	refcount_set(&entry->refs, 1);
	entry->value_len = shape->value_len;
	entry->key_len = shape->key_len;
	entry->state_words = shape->state_words;
	entry->timed = shape->timed;
	entry->paged = shape->paged;
	memcpy(lrucache_entry_key(entry), key->data, shape->key_len);
	if (unlikely(shape->paged) && !lrucache_entry_add_pages(heap, entry)) {
		lrucache_object_free(object, shape->size);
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
static inline void lrucache_entry_put(struct lrucache_heap *heap, struct lrucache_entry *entry)
{
	if (refcount_dec_and_test(&entry->refs))
		lrucache_entry_bury(heap, entry);
}

#endif
