/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The store, as dev/ sees it: the operations on a key, and through the headers
 * below those on a whole cache. It knows nothing of files or of the ioctls'
 * structs. Calls need no lock, may sleep, and fail with the ABI's errnos.
 *
 * A call that has something to report does so through a function of the
 * caller's, before it changes anything. If that fails, so does the call.
 */
#ifndef LRUCACHE_CORE_H
#define LRUCACHE_CORE_H

#include <linux/sockptr.h>
#include <linux/uaccess.h>

#include "store/cache.h"
#include "store/flush.h"
#include "store/lifetime.h"
#include "store/listing.h"

/*
 * Receives a value, or NULL for a miss. It may be tried with page faults disabled
 * first, and must not sleep then; after -EFAULT it is called again with them on.
 */
typedef int lrucache_copy_out_fn(void *arg, const void *value, u32 len, u64 version);
/* Receives the result of an incr; again if another writer came first. */
typedef int lrucache_sum_fn(void *arg, s64 sum);
/* Receives a lease, and on success owes it a lrucache_release(). */
typedef int lrucache_grant_fn(void *arg, struct lrucache_lease *lease);

/* An entry's expiry, in nanoseconds: 0 for the cache's default, or LRUCACHE_FOREVER. */
struct lrucache_timeouts {
	u64 ttl;
	u64 idle;
};

/* 0 or one LRUCACHE_IF_*, and the version for LRUCACHE_IF_VERSION. */
struct lrucache_condition {
	u32 flag;
	u64 version;
};

/* What a put stores. @data is a kernel or a user address. */
struct lrucache_value {
	sockptr_t data;
	u32 len;
	struct lrucache_timeouts timeouts;
};

int lrucache_put(struct lrucache *cache, const struct lrucache_key *key,
		 const struct lrucache_value *value, struct lrucache_condition condition);
int lrucache_delete(struct lrucache *cache, const struct lrucache_key *key,
		    struct lrucache_condition condition);
int lrucache_touch(struct lrucache *cache, const struct lrucache_key *key,
		   struct lrucache_timeouts timeouts);
int lrucache_incr(struct lrucache *cache, const struct lrucache_key *key, s64 delta,
		  struct lrucache_timeouts timeouts, lrucache_sum_fn *announce, void *arg);

int lrucache_fetch(struct lrucache *cache, const struct lrucache_key *key, u64 timeout,
		   u64 duration, lrucache_copy_out_fn *copy_out, lrucache_grant_fn *grant, void *arg);
int lrucache_fill(struct lrucache_lease *lease, const struct lrucache_value *value);
void lrucache_release(struct lrucache_lease *lease);

/* The out-of-line parts of lrucache_get(). */
void lrucache_hit(struct lrucache *cache, const struct lrucache_key *key,
		  struct lrucache_entry *entry);
int lrucache_get_slow(struct lrucache *cache, const struct lrucache_key *key, bool peek,
		      lrucache_copy_out_fn *copy_out, void *arg);

static inline void lrucache_key_init(const struct lrucache *cache, struct lrucache_key *key,
				     const void *data, u32 len)
{
	key->data = data;
	key->len = len;
	key->hash = lrucache_index_hash(&cache->index, data, len);
}

/*
 * A hit that writes nothing to the entry, so that the readers of one key scale.
 * Returns -EFAULT if it is not that easy. Inline, so that @copy_out is no indirect call.
 */
static __always_inline int lrucache_get_fast(struct lrucache *cache,
					     const struct lrucache_key *key, bool peek,
					     lrucache_copy_out_fn *copy_out, void *arg)
{
	struct lrucache_entry *entry;
	int err = -EFAULT;

	rcu_read_lock();
	entry = lrucache_index_probe(&cache->index, key);
	if (likely(entry && !entry->paged && !lrucache_expired(&cache->expiry, entry))) {
		const void *value = lrucache_entry_value(entry);

		pagefault_disable();
		err = copy_out(arg, value, entry->value_len, entry->version);
		pagefault_enable();
		if (likely(!err && !peek))
			lrucache_hit(cache, key, entry);
	}
	rcu_read_unlock();
	return err;
}

static __always_inline int lrucache_get(struct lrucache *cache, const struct lrucache_key *key,
					bool peek, lrucache_copy_out_fn *copy_out, void *arg)
{
	int err = lrucache_get_fast(cache, key, peek, copy_out, arg);

	return likely(err != -EFAULT) ? err : lrucache_get_slow(cache, key, peek, copy_out, arg);
}

#endif
