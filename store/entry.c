// SPDX-License-Identifier: GPL-2.0
#include <linux/mm.h>

#include "store/entry.h"
#include "store/memory.h"

/* Of everything but the value. */
static size_t head_size(size_t state_size, bool timed, size_t key_len)
{
	return ALIGN(state_size, sizeof(u64)) + sizeof(struct lrucache_entry) +
	       (timed ? sizeof(struct lrucache_timer) : 0) + key_len;
}

static bool needs_pages(size_t head, size_t value_len)
{
	return head + value_len > LRUCACHE_OBJECT_MAX;
}

static size_t object_size(size_t head, size_t value_len)
{
	return head + (needs_pages(head, value_len) ? sizeof(void *) : value_len);
}

static size_t cost(size_t head, size_t value_len)
{
	return lrucache_object_cost(object_size(head, value_len)) +
	       (needs_pages(head, value_len) ? PAGE_ALIGN(value_len) : 0);
}

static size_t entry_head_size(const struct lrucache_entry *entry)
{
	return head_size(lrucache_state_size(entry), entry->timed, entry->key_len);
}

size_t lrucache_shape_cost(const struct lrucache_shape *shape)
{
	return cost(head_size(shape->state_size, shape->timed, shape->key_len), shape->value_len);
}

size_t lrucache_entry_cost(const struct lrucache_entry *entry)
{
	return cost(entry_head_size(entry), entry->value_len);
}

/* Returns an entry with one reference. The caller fills in its value and its timer. */
struct lrucache_entry *lrucache_entry_alloc(const struct lrucache_shape *shape,
					    const struct lrucache_key *key)
{
	size_t head = head_size(shape->state_size, shape->timed, shape->key_len);
	size_t size = object_size(head, shape->value_len);
	size_t words = DIV_ROUND_UP(shape->state_size, sizeof(u64));
	struct lrucache_entry *entry;
	u64 *object;

	object = lrucache_object_alloc(size);
	if (!object)
		return NULL;
	if (words)
		memset64(object, 0, words);
	entry = lrucache_state_entry(object, shape->state_size);
	entry->hash = key->hash;
	refcount_set(&entry->refs, 1);
	entry->value_len = shape->value_len;
	entry->key_len = shape->key_len;
	entry->state_words = words;
	entry->timed = shape->timed;
	entry->paged = needs_pages(head, shape->value_len);
	memcpy(lrucache_entry_key(entry), key->data, shape->key_len);

	if (entry->paged) {
		void *pages = lrucache_pages_alloc(shape->value_len);

		if (!pages) {
			lrucache_object_free(object, size);
			return NULL;
		}
		*lrucache_entry_pages(entry) = pages;
	}
	return entry;
}

/* Frees the part that RCU readers never touch, and returns the cost of the rest. May sleep. */
size_t lrucache_entry_strip(struct lrucache_entry *entry)
{
	if (entry->paged)
		lrucache_pages_free(*lrucache_entry_pages(entry), entry->value_len);
	return lrucache_object_cost(object_size(entry_head_size(entry), entry->value_len));
}

/* Frees a stripped entry, and returns what lrucache_entry_strip() did. */
size_t lrucache_entry_free(struct lrucache_entry *entry)
{
	size_t size = object_size(entry_head_size(entry), entry->value_len);

	lrucache_object_free(lrucache_state(entry), size);
	return lrucache_object_cost(size);
}
