/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_SETTINGS_H
#define LRUCACHE_SETTINGS_H

#include <linux/types.h>

struct lrucache_policy_ops;

/*
 * As &struct lrucache_config describes them. The store works out the last two: the
 * cost of the policy without its ghosts, and of the largest entry that can fit.
 */
struct lrucache_settings {
	const struct lrucache_policy_ops *policy;
	u64 capacity;
	u64 max_bytes;
	u64 max_value;
	u64 ttl;
	u64 idle;
	u32 evict;
	u32 samples;
	u64 policy_cost;
	u64 max_cost;
};

#endif
