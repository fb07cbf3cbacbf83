// SPDX-License-Identifier: GPL-2.0
#include <linux/sizes.h>

#include "store/room.h"

const char *const lrucache_evict_names[] = {
	[LRUCACHE_EVICT_ALL] = "all",
	[LRUCACHE_EVICT_VOLATILE] = "volatile",
	[LRUCACHE_EVICT_NONE] = "none",
};

void lrucache_settings_default(struct lrucache_settings *settings)
{
	*settings = (struct lrucache_settings){
		.policy = lrucache_policies[0],
		.max_bytes = SZ_64M,
		.max_value = SZ_1M,
		.ttl = LRUCACHE_FOREVER,
		.idle = LRUCACHE_FOREVER,
		.evict = LRUCACHE_EVICT_ALL,
		.samples = 5,
	};
}

/* What is wrong with @settings, or NULL. */
const char *lrucache_settings_fault(const struct lrucache_settings *settings)
{
	if (!settings->policy)
		return "policy is unknown";
	if (settings->max_bytes < LRUCACHE_BYTES_MIN)
		return "max_bytes must be at least 16K";
	if (settings->max_value > LRUCACHE_VALUE_MAX)
		return "max_value must be at most 64M";
	if (!settings->ttl || !lrucache_duration_valid(settings->ttl) ||
	    !settings->idle || !lrucache_duration_valid(settings->idle))
		return "a duration is out of range";
	if (settings->evict >= ARRAY_SIZE(lrucache_evict_names))
		return "evict must be all, volatile or none";
	if (settings->samples < 1 || settings->samples > LRUCACHE_SAMPLES_MAX)
		return "samples must be 1 to 64";
	return NULL;
}

void lrucache_settings_get(struct lrucache *cache, struct lrucache_settings *settings)
{
	unsigned int seq;

	do {
		seq = read_seqcount_begin(&cache->settings_seq);
		*settings = cache->settings;
	} while (read_seqcount_retry(&cache->settings_seq, seq));
}

/* Puts *@policy, if there is one, in place of the cache's, which it leaves there. */
static int apply(struct lrucache_change *change, const struct lrucache_settings *settings,
		 struct lrucache_policy **policy)
{
	struct lrucache *cache = change->cache;

	lrucache_expire_all(change);
	if (cache->dead)
		return -ENODEV;
	if (*policy && lrucache_entries(cache))
		return -ENOTEMPTY;
	if (!lrucache_could_meet(cache, settings))
		return -ENOSPC;

	write_seqcount_begin(&cache->settings_seq);
	cache->settings = *settings;
	write_seqcount_end(&cache->settings_seq);
	if (*policy)
		*policy = rcu_replace_pointer(cache->policy, *policy,
					      lockdep_is_held(&cache->lock));
	lrucache_make_room(change, NULL);
	lrucache_grave_resize(&cache->grave, settings->max_bytes);
	return 0;
}

int lrucache_settings_set(struct lrucache *cache, const struct lrucache_settings *settings)
{
	struct lrucache_policy *policy = NULL;
	struct lrucache_change change;
	int err;

	if (lrucache_settings_fault(settings))
		return -EINVAL;
	if (mutex_lock_killable(&cache->admin))
		return -EINTR;
	if (settings->policy != cache->settings.policy) {
		policy = lrucache_policy_alloc(settings->policy, &cache->queues);
		if (!policy) {
			err = -ENOMEM;
			goto unlock;
		}
	}
	lrucache_begin(&change, cache);
	err = apply(&change, settings, &policy);
	lrucache_end(&change);
	lrucache_policy_free(policy);
unlock:
	mutex_unlock(&cache->admin);
	return err;
}
