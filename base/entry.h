/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An entry is one object, and pays only for the parts that it uses:
 *
 *	[policy's state] struct lrucache_entry [struct lrucache_timer] key value
 *
 * A value too large for a size class has pages of its own instead, and a pointer
 * to them comes before the key.
 *
 * The object may be read under rcu_read_lock() or a reference. Separate pages
 * need a reference, so that they can be freed without waiting for a grace period.
 */
#ifndef LRUCACHE_ENTRY_H
#define LRUCACHE_ENTRY_H

#include <linux/llist.h>
#include <linux/mm.h>
#include <linux/nospec.h>
#include <linux/refcount.h>
#include <linux/string.h>
#include <linux/timerqueue.h>

#include "base/memory.h"

/**
 * struct lrucache_key - a key to look up
 * @data: its bytes, which belong to the caller
 * @len: 1 to LRUCACHE_KEY_MAX
 * @hash: for one cache
 */
struct lrucache_key {
	const void *data;
	u32 len;
	u32 hash;
};

/**
 * struct lrucache_entry - a key and its value
 * @node: in the index; written under the cache's lock, read under RCU
 * @link: on a queue, under the lock
 * @next_gone: after removal, on its remover's list
 * @free_node: after the last reference, while a grace period passes
 * @version: set before it is published
 * @hash: of the key
 * @refs: one for the cache, and one for each caller that may sleep
 * @value_len: bytes
 * @key_len: bytes
 * @queue: an &enum lrucache_queue_id; written under the lock
 * @state_words: the size of the policy's state, in u64s
 * @timed: it has a &struct lrucache_timer
 * @paged: its value has separate pages
 * @data: the parts after the header
 *
 * Fields with no rule stated never change once the entry is published.
 */
struct lrucache_entry {
	struct hlist_node node;
	union {
		struct list_head link;
		struct lrucache_entry *next_gone;
		struct llist_node free_node;
	};
	u64 version;
	u32 hash;
	refcount_t refs;
	u32 value_len;
	u16 key_len;
	u8 queue;
	u8 state_words : 6;
	u8 timed : 1;
	u8 paged : 1;
	u8 data[] __aligned(8);
};

/**
 * struct lrucache_timer - when an entry expires
 * @node: in the expiry queue, under the lock. Its time is never after @expires.
 * @expires: rises with each use of an idle entry. It becomes 0 for good once
 *	anybody has seen it pass, so that no late use revives the entry.
 * @deadline: the latest that @expires can be, or KTIME_MAX
 * @idle: how long a use keeps the entry alive, or KTIME_MAX
 */
struct lrucache_timer {
	struct timerqueue_node node;
	atomic64_t expires;
	ktime_t deadline;
	ktime_t idle;
};

/**
 * struct lrucache_layout - an entry's layout and cost, before it exists
 * @value_len: bytes
 * @key_len: bytes
 * @state_words: as in the entry
 * @timed: likewise
 * @paged: likewise
 * @size: of its object
 * @cost: of that and its pages
 */
struct lrucache_layout {
	u32 value_len;
	u16 key_len;
	u8 state_words;
	bool timed;
	bool paged;
	u32 size;
	u32 cost;
};

/* Of an entry's object. */
static inline u32 lrucache_object_size(u32 state_words, bool timed, u32 key_len, u32 inline_len)
{
	return state_words * sizeof(u64) + sizeof(struct lrucache_entry) +
	       (timed ? sizeof(struct lrucache_timer) : 0) + key_len + inline_len;
}

static __always_inline struct lrucache_layout lrucache_layout(u32 key_len, u32 value_len,
							      size_t state_size, bool timed)
{
	u32 words = DIV_ROUND_UP(state_size, sizeof(u64));
	u32 size = lrucache_object_size(words, timed, key_len, value_len);
	bool paged = size > LRUCACHE_OBJECT_MAX;

	if (paged)
		size = lrucache_object_size(words, timed, key_len, sizeof(void *));
	/* It indexes the classes, and comes from user space. */
	size = array_index_nospec(size, LRUCACHE_OBJECT_MAX + 1);
	return (struct lrucache_layout){
		value_len, key_len, words, timed, paged, size,
		lrucache_object_cost(size) + (paged ? PAGE_ALIGN(value_len) : 0),
	};
}

static __always_inline u32 lrucache_entry_size(const struct lrucache_entry *entry)
{
	/* The same answer, sooner. */
	if (likely(!entry->state_words && !entry->timed && !entry->paged))
		return lrucache_object_size(0, false, entry->key_len, entry->value_len);
	return lrucache_object_size(entry->state_words, entry->timed, entry->key_len,
				    entry->paged ? sizeof(void *) : entry->value_len);
}

static __always_inline size_t lrucache_entry_cost(const struct lrucache_entry *entry)
{
	return lrucache_object_cost(lrucache_entry_size(entry)) +
	       (unlikely(entry->paged) ? PAGE_ALIGN(entry->value_len) : 0);
}

static inline size_t lrucache_state_size(const struct lrucache_entry *entry)
{
	return entry->state_words * sizeof(u64);
}

/* The policy's. */
static inline void *lrucache_state(const struct lrucache_entry *entry)
{
	return (void *)entry - lrucache_state_size(entry);
}

static inline struct lrucache_entry *lrucache_state_entry(void *state, size_t size)
{
	return state + ALIGN(size, sizeof(u64));
}

/* A ghost has a hash and a state, but neither key nor value. */
static inline bool lrucache_is_ghost(const struct lrucache_entry *entry)
{
	return !entry->key_len;
}

static inline struct lrucache_timer *lrucache_entry_timer(const struct lrucache_entry *entry)
{
	return (void *)entry->data;
}

static inline struct lrucache_entry *lrucache_timer_entry(struct lrucache_timer *timer)
{
	return (void *)timer - offsetof(struct lrucache_entry, data);
}

static inline void **lrucache_entry_pages(const struct lrucache_entry *entry)
{
	return (void *)entry->data + (entry->timed ? sizeof(struct lrucache_timer) : 0);
}

static __always_inline void *lrucache_entry_key(const struct lrucache_entry *entry)
{
	if (likely(!entry->timed && !entry->paged))
		return (void *)entry->data;
	return lrucache_entry_pages(entry) + entry->paged;
}

static __always_inline void *lrucache_entry_value(const struct lrucache_entry *entry)
{
	if (unlikely(entry->paged))
		return *lrucache_entry_pages(entry);
	return lrucache_entry_key(entry) + entry->key_len;
}

static __always_inline bool lrucache_entry_is(const struct lrucache_entry *entry,
					      const struct lrucache_key *key)
{
	const u8 *own, *other = key->data;
	size_t i = key->len;

	if (entry->hash != key->hash || unlikely(entry->key_len != i))
		return false;
	own = lrucache_entry_key(entry);
	if (i < sizeof(long))
		return !memcmp(own, other, i);
	/* A word at a time, from the end; the last two may overlap. */
	while (i > sizeof(long)) {
		i -= sizeof(long);
		if (unlikely(memcmp(own + i, other + i, sizeof(long))))
			return false;
	}
	return !memcmp(own, other, sizeof(long));
}

/* A @prefix may be empty, and its hash is not used. */
static inline bool lrucache_has_prefix(const void *key, u32 len, const struct lrucache_key *prefix)
{
	return len >= prefix->len && !memcmp(key, prefix->data, prefix->len);
}

#endif
