// SPDX-License-Identifier: MIT
/* The counters, under the names and in the order of debugfs "stats". */
#include "lructl.h"

struct statistic {
	const char *name;
	enum { NUMBER, RATE, WORD } type;
	union {
		unsigned long long number;	/* a rate is in ten-thousandths */
		const char *word;
	};
};

static void print_value(const struct statistic *stat, const char *quote)
{
	if (stat->type == WORD)
		printf("%s%s%s", quote, stat->word, quote);
	else if (stat->type == RATE)
		printf("%llu.%04llu", stat->number / 10000, stat->number % 10000);
	else
		printf("%llu", stat->number);
}

static void print_stats(const struct lrucache_config *config, const struct lrucache_stats *stats,
			bool json)
{
	const unsigned long long gets = stats->hits + stats->misses;
	const struct statistic all[] = {
		{ "policy", WORD, .word = config->policy },
		{ "entries", NUMBER, { stats->entries } },
		{ "capacity", NUMBER, { config->capacity } },
		{ "bytes", NUMBER, { stats->bytes } },
		{ "max_bytes", NUMBER, { config->max_bytes } },
		{ "max_value", NUMBER, { config->max_value } },
		{ "evict", WORD, .word = evict_name(config->evict) },
		{ "hits", NUMBER, { stats->hits } },
		{ "misses", NUMBER, { stats->misses } },
		{ "hit_rate", RATE, { stats->hits * 10000 / (gets ?: 1) } },
		{ "inserts", NUMBER, { stats->inserts } },
		{ "updates", NUMBER, { stats->updates } },
		{ "deletes", NUMBER, { stats->deletes } },
		{ "evictions", NUMBER, { stats->evictions } },
		{ "expirations", NUMBER, { stats->expirations } },
		{ "reclaims", NUMBER, { stats->reclaims } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(all); i++) {
		if (json) {
			printf("%s\"%s\": ", i ? ", " : "{", all[i].name);
			print_value(&all[i], "\"");
		} else {
			printf("%s%s ", i ? "\n" : "", all[i].name);
			print_value(&all[i], "");
		}
	}
	puts(json ? "}" : "");
}

int cmd_stats(const struct args *args)
{
	struct lrucache *cache = open_cache(args->cache, LRUCACHE_READ);
	struct lrucache_config config;
	struct lrucache_stats stats;

	check(lrucache_get_config(cache, &config, sizeof(config)));
	check(lrucache_get_stats(cache, &stats, sizeof(stats)));
	print_stats(&config, &stats, args->option[OPT_JSON]);
	return STATUS_DONE;
}
