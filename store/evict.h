/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_EVICT_H
#define LRUCACHE_EVICT_H

#include "store/txn.h"

bool lrucache_could_meet(struct lrucache *cache, const struct lrucache_settings *settings);
bool lrucache_could_store(struct lrucache *cache, const struct lrucache_entry *old,
			  const struct lrucache_entry *new);
bool lrucache_index_may_grow(struct lrucache *cache, const struct lrucache_entry *new);
u64 lrucache_evictable_bytes(struct lrucache *cache);

bool lrucache_expire_one(struct lrucache_txn *txn);
void lrucache_expire_all(struct lrucache_txn *txn);
void lrucache_arrive(struct lrucache_txn *txn, struct lrucache_entry *new);
bool lrucache_drop_any_ghost(struct lrucache_txn *txn);
bool lrucache_shrink_one(struct lrucache_txn *txn, struct lrucache_entry *spare,
			 enum lrucache_cause cause);
void lrucache_make_room(struct lrucache_txn *txn, struct lrucache_entry *new);

#endif
