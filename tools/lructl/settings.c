// SPDX-License-Identifier: MIT
/* The administrator's commands: a cache's settings, and making and removing named caches. */
#include <errno.h>
#include <grp.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lructl.h"
#include "units.h"

#define SAME_GROUP ((gid_t)-1)

static uint32_t evict_option(const struct args *args)
{
	const char *text = args->option[OPT_EVICT] ?: evict_name(LRUCACHE_EVICT_ALL);

	for (uint32_t i = 0; i <= LRUCACHE_EVICT_NONE; i++)
		if (!strcmp(text, evict_name(i)))
			return i;
	usage_err("--evict: '%s' is not all, volatile or none", text);
}

/* The module's policies, separated by spaces, for the caller to free. */
char *known_policies(const struct lrucache *cache)
{
	struct lrucache_features features;

	check(lrucache_get_features(cache, &features, sizeof(features)));
	return need(strndup(features.policies, sizeof(features.policies)));
}

/* Puts @policy, if given, in @config, having checked that the module has it. */
void set_policy(const struct lrucache *cache, struct lrucache_config *config, const char *policy)
{
	char *known, *rest;

	if (!policy)
		return;
	known = known_policies(cache);
	for (rest = known; strcmp(strsep(&rest, " "), policy);)
		if (!rest)
			usage_err("unknown policy '%s'; the module has: %s", policy,
				  known_policies(cache));
	free(known);
	memset(config->policy, 0, sizeof(config->policy));
	memcpy(config->policy, policy, strnlen(policy, sizeof(config->policy)));
	config->mask |= LRUCACHE_SET_POLICY;
}

/* All the settings but the policy, which takes an open cache to check. */
static struct lrucache_config config_options(const struct args *args)
{
	static const uint64_t masks[OPT_COUNT] = {
		[OPT_CAPACITY] = LRUCACHE_SET_CAPACITY,
		[OPT_MAX_BYTES] = LRUCACHE_SET_MAX_BYTES,
		[OPT_MAX_VALUE] = LRUCACHE_SET_MAX_VALUE,
		[OPT_EVICT] = LRUCACHE_SET_EVICT,
		[OPT_TTL] = LRUCACHE_SET_TTL,
		[OPT_IDLE] = LRUCACHE_SET_IDLE,
		[OPT_SAMPLES] = LRUCACHE_SET_SAMPLES,
	};
	struct lrucache_config config = {
		.capacity = number_option(args, OPT_CAPACITY, 0, UINT64_MAX),
		.max_bytes = size_option(args, OPT_MAX_BYTES, LRUCACHE_BYTES_MIN, UINT64_MAX),
		.max_value = size_option(args, OPT_MAX_VALUE, 0, LRUCACHE_VALUE_MAX),
		.evict = evict_option(args),
		.ttl_ns = duration_option(args, OPT_TTL),
		.idle_ns = duration_option(args, OPT_IDLE),
		.samples = number_option(args, OPT_SAMPLES, 1, LRUCACHE_SAMPLES_MAX),
	};

	for (int i = 0; i < OPT_COUNT; i++)
		if (args->option[i])
			config.mask |= masks[i];
	return config;
}

static void print_config(const struct lrucache *cache)
{
	struct lrucache_config config;

	check(lrucache_get_config(cache, &config, sizeof(config)));
	printf("policy %s\ncapacity %llu\nmax_bytes %llu\nmax_value %llu\nevict %s\n",
	       config.policy, config.capacity, config.max_bytes, config.max_value,
	       evict_name(config.evict));
	print_duration("ttl", config.ttl_ns ?: LRUCACHE_FOREVER);
	print_duration("idle", config.idle_ns ?: LRUCACHE_FOREVER);
	printf("samples %u\n", config.samples);
}

int cmd_config(const struct args *args)
{
	struct lrucache_config config = config_options(args);
	struct lrucache *cache;
	int err;

	if (!config.mask && !args->option[OPT_POLICY]) {
		print_config(open_cache(args->cache, LRUCACHE_READ));
		return STATUS_DONE;
	}
	cache = open_cache(args->cache, LRUCACHE_WRITE);
	set_policy(cache, &config, args->option[OPT_POLICY]);
	err = lrucache_set_config(cache, &config, sizeof(config));
	if (err == -ENOTEMPTY)
		fatal_err("the policy can change only while the cache is empty; flush first");
	if (err == -ENOSPC)
		fatal_err("too few entries may be evicted to meet these limits; delete some, or add --evict all");
	check(err);
	return STATUS_DONE;
}

static gid_t group_option(const struct args *args)
{
	const char *text = args->option[OPT_GROUP];
	const struct group *group;
	uint64_t number;

	if (!text)
		return SAME_GROUP;
	group = getgrnam(text);
	if (group)
		return group->gr_gid;
	if (parse_number(text, &number) || number >= SAME_GROUP)
		usage_err("--group: there is no group '%s'; make it with groupadd", text);
	return number;
}

static mode_t mode_option(const struct args *args)
{
	const char *text = args->option[OPT_MODE] ?: "660";
	unsigned long mode = strtoul(text, NULL, 8);

	if (!*text || text[strspn(text, "01234567")] || mode > ACCESSPERMS)
		usage_err("--mode: '%s' is not an octal mode up to 777, such as 660", text);
	return mode;
}

int cmd_create(const struct args *args)
{
	struct lrucache_config config = config_options(args);
	const char *name = cache_name(args->operand[0]), *path;
	gid_t group = group_option(args);
	mode_t mode = mode_option(args);
	struct lrucache *cache = open_cache(NULL, LRUCACHE_WRITE);
	int err;

	set_policy(cache, &config, args->option[OPT_POLICY]);
	err = lrucache_create(cache, name, &config, sizeof(config));
	if (err == -EEXIST)
		fatal_err("a cache named '%s' exists; change it with lructl -c %s config, or destroy it",
			  name, name);
	if (err == -ENOSPC)
		fatal_err("there are %d named caches, which is the limit; destroy one",
			  LRUCACHE_CACHES_MAX);
	check(err);

	if (!args->option[OPT_GROUP] && !args->option[OPT_MODE])
		return STATUS_DONE;
	path = node_path(name);
	if (chown(path, -1, group) || chmod(path, mode)) {
		warn("cannot set the group and mode of %s, so the cache was not made", path);
		check(lrucache_destroy(cache, name));
		return STATUS_FAILED;
	}
	return STATUS_DONE;
}

int cmd_destroy(const struct args *args)
{
	const char *name = cache_name(args->operand[0]);
	int err = lrucache_destroy(open_cache(NULL, LRUCACHE_WRITE), name);

	if (err == -ENOENT)
		fatal_err("there is no cache named '%s'; see lructl list", name);
	check(err);
	return STATUS_DONE;
}

static int print_name(const char *name, void *out)
{
	return fprintf(out, "%s\n", name) < 0;
}

int cmd_list(const struct args *args)
{
	int err = lrucache_list_caches(print_name, stdout);

	(void)args;
	if (err == -ENOENT)
		die_not_loaded();
	check(err);
	return STATUS_DONE;
}
