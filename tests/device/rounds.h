/* SPDX-License-Identifier: MIT */
/* For tests that go round the policies, for as long as the environment says. */
#ifndef TESTS_ROUNDS_H
#define TESTS_ROUNDS_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cache.h"

static inline unsigned int setting(const char *variable, unsigned int otherwise)
{
	const char *text = getenv(variable);

	if (!text)
		return otherwise;
	require(*text && strlen(text) < 10 && !text[strspn(text, "0123456789")]);
	return atoi(text);
}

static inline const char *policy_names(void)
{
	static struct lrucache_features features;

	if (!features.mask)
		require(!call(control(), LRUCACHE_IOC_FEATURES, &features));
	return features.policies;
}

static inline unsigned int count_policies(void)
{
	return occurrences(policy_names(), " ") + 1;
}

/* @config with the module's policy number @index, starting again after the last. */
static inline struct lrucache_config with_policy(struct lrucache_config config, unsigned int index)
{
	const char *name = policy_names();

	for (index %= count_policies(); index; index--)
		name = strchr(name, ' ') + 1;
	snprintf(config.policy, sizeof(config.policy), "%.*s", (int)strcspn(name, " "), name);
	return with_mask(config);
}

#endif
