// SPDX-License-Identifier: GPL-2.0
/*
 * A flush goes through the index in bounded steps while the cache stays in use.
 * Versions tell it what was stored before it began.
 */
#include "store/evict.h"
#include "store/flush.h"

static void end_leases(struct lrucache_txn *txn, const struct lrucache_key *prefix)
{
	struct lrucache_leases *leases = &txn->cache->leases;
	unsigned int bucket;

	for (bucket = 0; leases->held && bucket < HASH_SIZE(leases->table); bucket++) {
		lrucache_leases_end_prefix(leases, bucket, prefix);
		lrucache_relax_lock(txn);
	}
}

/* Removes one entry from the bucket at @cursor, or else moves on to the next. */
static bool flush_one(struct lrucache_txn *txn, u64 *cursor)
{
	struct lrucache_entry *entry;
	struct hlist_head *bucket;
	u64 next;

	bucket = lrucache_index_bucket(&txn->cache->index, *cursor, &next);
	hlist_for_each_entry(entry, bucket, node) {
		if (!lrucache_is_ghost(entry) && lrucache_remove_if_stale(txn, entry))
			return true;
	}
	*cursor = next;
	return next;
}

static void flush(struct lrucache *cache, const struct lrucache_key *prefix)
{
	struct lrucache_flush_filter flush = { .prefix = *prefix };
	struct lrucache_txn txn;
	u64 cursor = 0;

	lockdep_assert_held(&cache->admin_lock);
	lrucache_lock(&txn, cache);
	/* Leases first: a fill that gets in before its lease ends is then doomed. */
	end_leases(&txn, prefix);
	flush.version = cache->version;
	cache->flush = &flush;
	while (flush_one(&txn, &cursor))
		lrucache_relax_lock(&txn);
	cache->flush = NULL;
	while (!prefix->len && !lrucache_entries(cache) && lrucache_drop_any_ghost(&txn))
		lrucache_relax_lock(&txn);
	lrucache_unlock(&txn);
}

int lrucache_flush(struct lrucache *cache, const struct lrucache_key *prefix)
{
	if (mutex_lock_killable(&cache->admin_lock))
		return -EINTR;
	flush(cache, prefix);
	mutex_unlock(&cache->admin_lock);
	return 0;
}

/* Cannot fail. */
void lrucache_flush_all(struct lrucache *cache)
{
	static const struct lrucache_key any = { .data = "" };

	mutex_lock(&cache->admin_lock);
	flush(cache, &any);
	mutex_unlock(&cache->admin_lock);
}
