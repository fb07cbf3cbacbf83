// SPDX-License-Identifier: GPL-2.0
#include <linux/sizes.h>

#include "store/evict.h"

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
const char *lrucache_settings_error(const struct lrucache_settings *settings)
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

static struct lrucache_policy *make_policy(struct lrucache *cache,
					   const struct lrucache_settings *settings)
{
	struct lrucache_policy *policy = lrucache_policy_alloc(settings);

	if (policy) {
		policy->queues = &cache->queues;
		policy->index = &cache->index;
		policy->settings = &cache->settings;
	}
	return policy;
}

static struct lrucache_settings costed(const struct lrucache_settings *wanted)
{
	struct lrucache_settings settings = *wanted;

	settings.policy_cost = settings.policy->data_size + lrucache_policy_table_size(wanted);
	settings.max_cost = settings.max_bytes -
			    min(settings.max_bytes, settings.policy_cost + lrucache_index_cost(1));
	return settings;
}

/* For a new cache; @settings have no fault. */
int lrucache_settings_init(struct lrucache *cache, const struct lrucache_settings *settings)
{
	struct lrucache_policy *policy = make_policy(cache, settings);

	seqcount_spinlock_init(&cache->settings_seq, &cache->lock);
	cache->settings = costed(settings);
	cache->policy_bytes = cache->settings.policy_cost;
	lrucache_allocator_resize(&cache->allocator, settings->max_bytes);
	RCU_INIT_POINTER(cache->policy, policy);
	return policy ? 0 : -ENOMEM;
}

/* Takes all of @new, or only its table if it is the same policy. Returns what is left over. */
static struct lrucache_policy *install(struct lrucache *cache, struct lrucache_policy *new)
{
	struct lrucache_policy *old = lrucache_policy(cache);

	if (new->ops != old->ops) {
		rcu_assign_pointer(cache->policy, new);
		return old;
	}
	swap(old->table, new->table);
	swap(old->table_size, new->table_size);
	return new;
}

static int apply(struct lrucache_txn *txn, const struct lrucache_settings *settings,
		 struct lrucache_policy **policy)
{
	struct lrucache *cache = txn->cache;
	bool other_policy = settings->policy != cache->settings.policy;

	lrucache_expire_all(txn);
	while (other_policy && !lrucache_entries(cache) && lrucache_drop_any_ghost(txn))
		lrucache_relax_lock(txn);
	if (cache->dead)
		return -ENODEV;
	if (other_policy && lrucache_entries(cache))
		return -ENOTEMPTY;
	if (!lrucache_could_meet(cache, settings))
		return -ENOSPC;

	cache->policy_bytes += settings->policy_cost - cache->settings.policy_cost;
	write_seqcount_begin(&cache->settings_seq);
	cache->settings = *settings;
	write_seqcount_end(&cache->settings_seq);
	if (*policy)
		*policy = install(cache, *policy);
	lrucache_make_room(txn, NULL);
	lrucache_allocator_resize(&cache->allocator, settings->max_bytes);
	return 0;
}

static int set(struct lrucache *cache, const struct lrucache_settings *wanted)
{
	struct lrucache_policy *policy = NULL;
	struct lrucache_settings settings;
	struct lrucache_txn txn;
	int err;

	if (lrucache_settings_error(wanted))
		return -EINVAL;
	settings = costed(wanted);
	if (settings.policy != cache->settings.policy ||
	    settings.policy_cost != cache->settings.policy_cost) {
		policy = make_policy(cache, &settings);
		if (!policy)
			return -ENOMEM;
	}
	lrucache_lock(&txn, cache);
	err = apply(&txn, &settings, &policy);
	lrucache_unlock(&txn);
	lrucache_policy_free(policy);
	return err;
}

/* Changes all that @amend asks for, or nothing. */
int lrucache_settings_change(struct lrucache *cache, lrucache_amend_fn *amend, const void *arg)
{
	struct lrucache_settings settings;
	int err;

	if (mutex_lock_killable(&cache->admin_lock))
		return -EINTR;
	settings = cache->settings;
	err = amend(&settings, arg) ?: set(cache, &settings);
	mutex_unlock(&cache->admin_lock);
	return err;
}
