// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "policy/policy.h"

const struct lrucache_policy_ops *const lrucache_policies[] = {
	&lrucache_lru,
	NULL,
};

const struct lrucache_policy_ops *lrucache_policy_find(const char *name)
{
	const struct lrucache_policy_ops *const *ops = lrucache_policies;

	while (*ops && strcmp((*ops)->name, name))
		ops++;
	return *ops;
}

/* Separated by spaces. */
void lrucache_policy_names(char *buffer, size_t size)
{
	const struct lrucache_policy_ops *const *ops;
	size_t len = 0;

	for (ops = lrucache_policies; *ops; ops++)
		len += scnprintf(buffer + len, size - len, "%s%s", len ? " " : "", (*ops)->name);
}

struct lrucache_policy *lrucache_policy_alloc(const struct lrucache_policy_ops *ops,
					      struct lrucache_queues *queues)
{
	struct lrucache_policy *policy = kzalloc(sizeof(*policy), GFP_KERNEL);

	if (policy) {
		policy->ops = ops;
		policy->queues = queues;
	}
	return policy;
}

void lrucache_policy_free(struct lrucache_policy *policy)
{
	if (policy)
		kfree_rcu(policy, rcu);
}
