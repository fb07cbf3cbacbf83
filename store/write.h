/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_WRITE_H
#define LRUCACHE_WRITE_H

#include "store/txn.h"

/* Besides the LRUCACHE_IF_*: the key's entry is still @base, or there is still none. */
#define LRUCACHE_IF_UNCHANGED	BIT(31)

/**
 * struct lrucache_write - a new entry on its way into a cache
 * @key: its key
 * @condition: 0, one LRUCACHE_IF_* or LRUCACHE_IF_UNCHANGED
 * @inherit: take the expiry of @base, and ignore @ttl and @idle
 * @same_value: keep the version of @base, and count no update
 * @version: for LRUCACHE_IF_VERSION
 * @base: for LRUCACHE_IF_UNCHANGED; the caller holds it
 * @lease: if not NULL, it must still stand
 * @ttl: as in the ABI, until lrucache_write_alloc() puts the default in place of 0
 * @idle: as @ttl
 * @cost: of @entry
 * @policy: that @entry was made for
 * @entry: from lrucache_write_alloc(), for the caller to fill with the value
 */
struct lrucache_write {
	const struct lrucache_key *key;
	u32 condition;
	bool inherit;
	bool same_value;
	u64 version;
	struct lrucache_entry *base;
	struct lrucache_lease *lease;
	u64 ttl;
	u64 idle;
	size_t cost;
	const struct lrucache_policy_ops *policy;
	struct lrucache_entry *entry;
};

int lrucache_write_alloc(struct lrucache_shard *shard, struct lrucache_write *write, u32 value_len);
int lrucache_write_check(struct lrucache_txn *txn, const struct lrucache_write *write,
			 struct lrucache_entry **old);
void lrucache_write_stamp(struct lrucache_txn *txn, const struct lrucache_write *write,
			  const struct lrucache_entry *old);

/* @entry is the key's, or NULL. */
static inline int lrucache_check_condition(const struct lrucache_entry *entry, u32 condition,
					   u64 version)
{
	if (!entry)
		return condition & (LRUCACHE_IF_PRESENT | LRUCACHE_IF_VERSION) ? -ENOENT : 0;
	if (condition & LRUCACHE_IF_ABSENT)
		return -EEXIST;
	return (condition & LRUCACHE_IF_VERSION) && entry->version != version ? -ESTALE : 0;
}

#endif
