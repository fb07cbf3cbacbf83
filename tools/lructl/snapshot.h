/* SPDX-License-Identifier: MIT */
#ifndef LRUCTL_SNAPSHOT_H
#define LRUCTL_SNAPSHOT_H

#include <lrucache.h>

/* More than a screen holds, so that an entry that rises into view has a known past. */
#define SNAPSHOT_DEPTH 256

struct counters {
	uint64_t when;		/* by monotonic_ns() */
	struct lrucache_stats stats;
};

struct ranked {
	struct lrucache_record record;
	char key[LRUCACHE_KEY_MAX];
};

struct snapshot {
	struct counters counters;
	struct lrucache_config config;
	int count;
	struct ranked entries[SNAPSHOT_DEPTH];
};

uint64_t monotonic_ns(void);

/* Returns 0 or a negative errno. */
int take_snapshot(const struct lrucache *cache, struct snapshot *snapshot);

/* Returns the index of the entry with the key of @wanted, or -1. */
int find_ranked(const struct snapshot *snapshot, const struct ranked *wanted);

#endif /* LRUCTL_SNAPSHOT_H */
