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
#include <linux/refcount.h>
#include <linux/string.h>
#include <linux/timerqueue.h>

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
 * @link: on a queue, under the lock; after removal, on its remover's list
 * @grave: after the last reference, while a grace period passes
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
		struct llist_node grave;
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
 * struct lrucache_shape - all that decides an entry's layout and cost
 * @value_len: bytes
 * @key_len: bytes
 * @state_size: bytes of the policy's state
 * @timed: it will have a timer
 */
struct lrucache_shape {
	u32 value_len;
	u16 key_len;
	u16 state_size;
	bool timed;
};

size_t lrucache_shape_cost(const struct lrucache_shape *shape);
struct lrucache_entry *lrucache_entry_alloc(const struct lrucache_shape *shape,
					    const struct lrucache_key *key);
size_t lrucache_entry_cost(const struct lrucache_entry *entry);
size_t lrucache_entry_strip(struct lrucache_entry *entry);
size_t lrucache_entry_free(struct lrucache_entry *entry);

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

static inline void *lrucache_entry_key(const struct lrucache_entry *entry)
{
	return lrucache_entry_pages(entry) + entry->paged;
}

static inline void *lrucache_entry_value(const struct lrucache_entry *entry)
{
	if (entry->paged)
		return *lrucache_entry_pages(entry);
	return lrucache_entry_key(entry) + entry->key_len;
}

/* A @prefix may be empty, and its hash is not used. */
static inline bool lrucache_has_prefix(const void *key, u32 len, const struct lrucache_key *prefix)
{
	return len >= prefix->len && !memcmp(key, prefix->data, prefix->len);
}

#endif
