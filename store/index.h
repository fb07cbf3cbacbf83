/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_INDEX_H
#define LRUCACHE_INDEX_H

#include <linux/hashtable.h>
#include <linux/seqlock.h>
#include <linux/siphash.h>

#include "store/entry.h"

#define LRUCACHE_SEGMENT_BITS	9
#define LRUCACHE_SEGMENT_SIZE	((u32)BIT(LRUCACHE_SEGMENT_BITS))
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
 * @secret: the hash key; never changes
 * @moves: changes while entries move between buckets
 * @size: buckets in use
 * @wants_stock: it could not grow for lack of @stock; a hint, with no lock
 * @stock: a table, and a directory, allocated outside the lock; atomic
 * @bytes: the cost of the segments
 * @directories: NULL beyond those in use, as are the tables in them
 * @count: entries; last, away from what every lookup reads
 *
 * Written under the cache's lock, read under that or RCU.
 */
struct lrucache_index {
	siphash_key_t secret;
	seqcount_spinlock_t moves;
	u32 size;
	bool wants_stock;
	struct lrucache_segment *stock[2];
	size_t bytes;
	struct lrucache_segment __rcu *directories[LRUCACHE_DIRECTORIES];
	unsigned long count;
};

int lrucache_index_init(struct lrucache_index *index, spinlock_t *lock);
void lrucache_index_exit(struct lrucache_index *index);
size_t lrucache_index_cost(u64 count);

struct lrucache_entry *lrucache_index_find(struct lrucache_index *index,
					   const struct lrucache_key *key);
void lrucache_index_add(struct lrucache_index *index, struct lrucache_entry *entry);
void lrucache_index_del(struct lrucache_index *index, struct lrucache_entry *entry);

void lrucache_index_stock(struct lrucache_index *index);
void lrucache_index_grow(struct lrucache_index *index, bool may_add_table);

struct hlist_head *lrucache_index_bucket(struct lrucache_index *index, u64 cursor, u64 *next);
struct hlist_head *lrucache_index_any_bucket(struct lrucache_index *index);
struct lrucache_entry *lrucache_index_next(struct lrucache_index *index, u64 *cursor);

static inline u32 lrucache_index_hash(const struct lrucache_index *index, const void *key, u32 len)
{
	return lower_32_bits(siphash(key, len, &index->secret));
}

#endif
