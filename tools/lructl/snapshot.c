// SPDX-License-Identifier: MIT
/* A cache's counters, settings and first entries at one time, read without using any entry. */
#include <string.h>
#include <time.h>

#include "snapshot.h"
#include "units.h"

uint64_t monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static int add_ranked(const struct lrucache_record *record, const void *key, void *arg)
{
	struct snapshot *snapshot = arg;
	struct ranked *entry = &snapshot->entries[snapshot->count++];

	entry->record = *record;
	memcpy(entry->key, key, record->key_len);
	return 0;
}

int take_snapshot(const struct lrucache *cache, struct snapshot *snapshot)
{
	struct counters *counters = &snapshot->counters;

	counters->when = monotonic_ns();
	snapshot->count = 0;
	return lrucache_get_stats(cache, &counters->stats, sizeof(counters->stats)) ?:
	       lrucache_get_config(cache, &snapshot->config, sizeof(snapshot->config)) ?:
	       lrucache_order(cache, SNAPSHOT_DEPTH, add_ranked, snapshot);
}

int find_ranked(const struct snapshot *snapshot, const struct ranked *wanted)
{
	size_t len = wanted->record.key_len;

	for (int i = 0; i < snapshot->count; i++) {
		const struct ranked *entry = &snapshot->entries[i];

		if (entry->record.key_len == len && !memcmp(entry->key, wanted->key, len))
			return i;
	}
	return -1;
}
