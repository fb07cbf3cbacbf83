/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_INDEX_H
#define LRUCACHE_INDEX_H

#include <linux/hashtable.h>
#include <linux/seqlock.h>
#include <linux/siphash.h>

#include "base/entry.h"

#define LRUCACHE_SEGMENT_BITS	9
#define LRUCACHE_SEGMENT_SIZE	((u32)BIT(LRUCACHE_SEGMENT_BITS))
#define LRUCACHE_DIRECTORY_SIZE	(LRUCACHE_SEGMENT_SIZE * LRUCACHE_SEGMENT_SIZE)
/* 2^28 buckets. With more entries than that, chains grow. */
#define LRUCACHE_DIRECTORIES	1024

/* A hash table, or a directory of them. */
struct lrucache_segment {
	struct rcu_head rcu;
	union {
		DECLARE_HASHTABLE(table, LRUCACHE_SEGMENT_BITS);
		struct lrucache_segment __rcu *tables[LRUCACHE_SEGMENT_SIZE];
	};
};

/**
 * struct lrucache_index - finds entries by key
 * @secret: the hash key; never changes. No hash may leave the kernel.
 * @moves: changes while entries move between buckets
 * @size: buckets in use
 * @needs_spares: it could not grow for lack of @spare; a hint, with no lock
 * @spare: a table, and a directory, allocated outside the lock; atomic
 * @bytes: the cost of the segments
 * @directories: NULL beyond those in use, as are the tables in them
 * @cursor_secret: for cursors; never changes
 * @count: entries and ghosts; last, away from what every lookup reads
 *
 * Written under the cache's lock, read under that or RCU.
 */
struct lrucache_index {
	hsiphash_key_t secret;
	seqcount_spinlock_t moves;
	u32 size;
	bool needs_spares;
	struct lrucache_segment *spare[2];
	size_t bytes;
	struct lrucache_segment __rcu *directories[LRUCACHE_DIRECTORIES];
	siphash_key_t cursor_secret;
	unsigned long count;
};

int lrucache_index_init(struct lrucache_index *index, spinlock_t *lock);
void lrucache_index_exit(struct lrucache_index *index);
size_t lrucache_index_cost(u64 count);

struct lrucache_entry *lrucache_index_find(struct lrucache_index *index,
					   const struct lrucache_key *key);
void lrucache_index_add(struct lrucache_index *index, struct lrucache_entry *entry);
void lrucache_index_del(struct lrucache_index *index, struct lrucache_entry *entry);

void lrucache_index_alloc_spares(struct lrucache_index *index);
void lrucache_index_grow(struct lrucache_index *index, bool may_add_table);

struct hlist_head *lrucache_index_bucket(struct lrucache_index *index, u64 cursor, u64 *next);
struct hlist_head *lrucache_index_any_bucket(struct lrucache_index *index);
struct lrucache_entry *lrucache_index_next(struct lrucache_index *index, u64 *cursor);
u64 lrucache_cursor_encrypt(const struct lrucache_index *index, u64 cursor);
u64 lrucache_cursor_decrypt(const struct lrucache_index *index, u64 encrypted);

static inline u32 lrucache_index_hash(const struct lrucache_index *index, const void *key, u32 len)
{
	return hsiphash(key, len, &index->secret);
}

static inline u32 lrucache_slot_of(u32 hash)
{
	return hash_min(hash, LRUCACHE_SEGMENT_BITS);
}

/* The bits that @size buckets are told apart by. */
static inline u32 lrucache_mask_of(u32 size)
{
	return (2U << __fls(size - 1)) - 1;
}

static inline u32 lrucache_bucket_of(u32 hash, u32 slot, u32 size)
{
	u32 mask = lrucache_mask_of(size);
	u32 bucket = (hash << LRUCACHE_SEGMENT_BITS | slot) & mask;

	return bucket < size ? bucket : bucket & (mask >> 1);
}

/* Under RCU or the lock. NULL only for a reader that has raced with shrinking. */
static __always_inline struct lrucache_segment *lrucache_table_at(struct lrucache_index *index,
								  size_t bucket)
{
	struct lrucache_segment *directory;

	directory = rcu_dereference_raw(index->directories[bucket / LRUCACHE_DIRECTORY_SIZE]);
	if (unlikely(!directory))
		return NULL;
	bucket %= LRUCACHE_DIRECTORY_SIZE;
	return rcu_dereference_raw(directory->tables[bucket / LRUCACHE_SEGMENT_SIZE]);
}

/* Under the lock; or under RCU, where NULL may be wrong. */
static __always_inline struct lrucache_entry *lrucache_index_probe(struct lrucache_index *index,
								   const struct lrucache_key *key)
{
	u32 hash = key->hash;
	u32 bucket = lrucache_bucket_of(hash, lrucache_slot_of(hash), READ_ONCE(index->size));
	struct lrucache_segment *segment = lrucache_table_at(index, bucket);
	struct lrucache_entry *entry;

	if (unlikely(!segment))
		return NULL;
	hash_for_each_possible_rcu(segment->table, entry, node, hash,
				   lockdep_is_held(index->moves.lock)) {
		if (lrucache_entry_is(entry, key))
			return entry;
	}
	return NULL;
}

#endif
