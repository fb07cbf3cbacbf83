// SPDX-License-Identifier: GPL-2.0
/*
 * A flush goes through the index in bounded steps while the cache stays in use.
 * Versions tell it what was stored before it began.
 */
#include "store/flush.h"
#include "store/room.h"

static void end_leases(struct lrucache_change *change, const struct lrucache_key *prefix)
{
	struct lrucache_leases *leases = &change->cache->leases;
	unsigned int bucket;

	for (bucket = 0; leases->held && bucket < HASH_SIZE(leases->table); bucket++) {
		lrucache_leases_end_prefix(leases, bucket, prefix, &change->ended);
		lrucache_step(change);
	}
}

/* Removes one entry from the bucket at @cursor, or else moves on to the next. */
static bool flush_one(struct lrucache_change *change, u64 *cursor)
{
	struct lrucache_entry *entry;
	struct hlist_head *bucket;
	u64 next;

	bucket = lrucache_index_bucket(&change->cache->index, *cursor, &next);
	hlist_for_each_entry(entry, bucket, node) {
		if (!lrucache_is_ghost(entry) && lrucache_remove_if_void(change, entry))
			return true;
	}
	*cursor = next;
	return next;
}

static void flush(struct lrucache *cache, const struct lrucache_key *prefix)
{
	struct lrucache_doom doom = { .prefix = *prefix };
	struct lrucache_change change;
	u64 cursor = 0;

	lockdep_assert_held(&cache->admin);
	lrucache_begin(&change, cache);
	/* Leases first: a fill that gets in before its lease ends is then doomed. */
	end_leases(&change, prefix);
	doom.version = cache->version;
	cache->doom = &doom;
	while (flush_one(&change, &cursor))
		lrucache_step(&change);
	cache->doom = NULL;
	while (!prefix->len && !lrucache_entries(cache) && lrucache_forget_one(&change))
		lrucache_step(&change);
	lrucache_end(&change);
}

int lrucache_flush(struct lrucache *cache, const struct lrucache_key *prefix)
{
	if (mutex_lock_killable(&cache->admin))
		return -EINTR;
	flush(cache, prefix);
	mutex_unlock(&cache->admin);
	return 0;
}

/* Cannot fail. */
void lrucache_flush_all(struct lrucache *cache)
{
	static const struct lrucache_key any = { .data = "" };

	mutex_lock(&cache->admin);
	flush(cache, &any);
	mutex_unlock(&cache->admin);
}
