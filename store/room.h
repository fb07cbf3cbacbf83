/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_ROOM_H
#define LRUCACHE_ROOM_H

#include "store/change.h"

bool lrucache_could_meet(struct lrucache *cache, const struct lrucache_settings *settings);
bool lrucache_could_store(struct lrucache *cache, const struct lrucache_entry *old,
			  const struct lrucache_entry *new);
bool lrucache_index_may_grow(struct lrucache *cache, const struct lrucache_entry *new);
u64 lrucache_evictable_bytes(struct lrucache *cache);

bool lrucache_expire_one(struct lrucache_change *change);
void lrucache_expire_all(struct lrucache_change *change);
void lrucache_arrive(struct lrucache_change *change, struct lrucache_entry *new);
bool lrucache_forget_one(struct lrucache_change *change);
bool lrucache_shed_one(struct lrucache_change *change, struct lrucache_entry *spare,
		       enum lrucache_cause cause);
void lrucache_make_room(struct lrucache_change *change, struct lrucache_entry *new);

#endif
