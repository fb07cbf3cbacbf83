// SPDX-License-Identifier: MIT
/* lructl replay: a trace's hit rate for each policy and capacity, through the real device. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lructl.h"
#include "trace.h"

/* More than a trace that is held in memory can fill, so that only the capacity binds. */
#define UNBOUNDED_BYTES	(64ULL << 40)
#define PROGRESS_STEP	16384

struct list {
	char **item;
	size_t count;
};

struct run {
	struct lrucache_config config;
	size_t hits;
};

/* A row for each policy, a column for each capacity. */
struct table {
	struct run *run;
	size_t rows, columns;
};

static struct list split(const char *text, const char *separator)
{
	struct list list = { .item = need(calloc(strlen(text) + 1, sizeof(char *))) };

	for (char *rest = need(strdup(text)); rest;)
		list.item[list.count++] = strsep(&rest, separator);
	return list;
}

static struct trace_format format_options(const struct args *args)
{
	const char *column = args->option[OPT_COLUMN], *delimiter = args->option[OPT_DELIMITER];
	struct trace_format format = {};

	if (column && column[strspn(column, DIGITS)])
		format.column_name = column;
	else if (column)
		format.column = to_number(OPT_COLUMN, column, 1, UINT16_MAX) - 1;

	if (args->option[OPT_NO_HEADER] && (args->option[OPT_HEADER] || format.column_name))
		usage_err("--no-header goes with neither --header nor a column's name");
	if (args->option[OPT_HEADER] || format.column_name)
		format.header = HEADER_PRESENT;
	else if (args->option[OPT_NO_HEADER])
		format.header = HEADER_ABSENT;

	if (!delimiter)
		format.delimiter = DELIMITER_DETECT;
	else if (!strcmp(delimiter, "none"))
		format.delimiter = DELIMITER_NONE;
	else if (!strcmp(delimiter, "tab") || !strcmp(delimiter, "\\t"))
		format.delimiter = '\t';
	else if (!strcmp(delimiter, "space"))
		format.delimiter = ' ';
	else if (strlen(delimiter) == 1 && !strchr("\"\r\n", *delimiter))
		format.delimiter = (unsigned char)*delimiter;
	else
		usage_err("--delimiter: '%s' is not one character, tab, space or none", delimiter);
	return format;
}

/* The table's first row, without its policy. */
static struct table plan_capacities(const struct args *args)
{
	uint32_t samples = number_option(args, OPT_SAMPLES, 1, LRUCACHE_SAMPLES_MAX);
	unsigned long long shards = shards_option(args);
	struct table table = { .rows = 1 };
	struct list capacities;

	if (!args->option[OPT_CAPACITY])
		usage_err("replay needs --capacity, such as --capacity 500,1000,2000");
	capacities = split(args->option[OPT_CAPACITY], ",");
	table.columns = capacities.count;
	table.run = need(calloc(table.columns, sizeof(*table.run)));
	for (size_t i = 0; i < table.columns; i++) {
		uint64_t capacity = to_number(OPT_CAPACITY, capacities.item[i], 1, UINT32_MAX);

		if (capacity < shards)
			usage_err("each of %llu shards needs room for an entry; use --capacity %llu or more",
				  shards, shards);
		table.run[i].config = (struct lrucache_config) {
			.mask = LRUCACHE_SET_CAPACITY | LRUCACHE_SET_MAX_BYTES |
				(samples ? LRUCACHE_SET_SAMPLES : 0),
			.capacity = capacity,
			.max_bytes = UNBOUNDED_BYTES,
			.samples = samples,
			.shards = shards,
		};
	}
	return table;
}

static void plan_policies(struct table *table, const struct lrucache *parent, const char *text)
{
	struct list policies = strcmp(text, "all") ? split(text, ",") :
						     split(known_policies(parent), " ");

	table->rows = policies.count;
	table->run = need(reallocarray(table->run, table->rows,
				       table->columns * sizeof(*table->run)));
	for (size_t i = 0; i < table->rows * table->columns; i++) {
		table->run[i] = table->run[i % table->columns];
		require_shards(parent, &table->run[i].config);
		set_policy(parent, &table->run[i].config, policies.item[i / table->columns]);
	}
}

static int replay_requests(const struct lrucache *cache, const struct request *request,
			   size_t count, size_t *hits)
{
	for (; count; count--, request++) {
		int err = lrucache_get(cache, request->key, request->len, NULL, 0);

		*hits += !err;
		if (err == -ENOENT)
			err = lrucache_put(cache, request->key, request->len, NULL, 0);
		if (err)
			return err;
	}
	return 0;
}

/* The cache is private: it goes when its descriptor does, however this process ends. */
static void replay(const struct lrucache *parent, const struct trace *trace, struct table *table,
		   size_t index)
{
	bool progress = isatty(STDERR_FILENO);
	struct run *run = &table->run[index];
	struct lrucache_stats stats;
	struct lrucache *cache;
	int err = 0;

	check(lrucache_create_private(parent, &run->config, sizeof(run->config), &cache));
	for (size_t done = 0; done < trace->count && !err; done += PROGRESS_STEP) {
		size_t left = trace->count - done;

		if (progress)
			fprintf(stderr, "\r%s at %llu (%zu of %zu): %.0f%%\033[K",
				run->config.policy, run->config.capacity, index + 1,
				table->rows * table->columns, 100.0 * done / trace->count);
		err = replay_requests(cache, trace->request + done,
				      left < PROGRESS_STEP ? left : PROGRESS_STEP, &run->hits);
	}
	if (progress)
		fputs("\r\033[K", stderr);
	check(err);
	check(lrucache_get_stats(cache, &stats, sizeof(stats)));
	if (stats.reclaims)
		fatal_err("the host took back memory at capacity %llu, which would falsify the result; free some, or use a lower capacity",
			  run->config.capacity);
	lrucache_close(cache);
}

static void print_json(const struct table *table, size_t requests)
{
	for (size_t i = 0; i < table->rows * table->columns; i++) {
		const struct run *run = &table->run[i];

		printf("%s\n  {\"policy\": \"%s\", \"capacity\": %llu, ", i ? "," : "[",
		       run->config.policy, run->config.capacity);
		printf("\"requests\": %zu, \"hits\": %zu, \"misses\": %zu}", requests, run->hits,
		       requests - run->hits);
	}
	puts("\n]");
}

static bool is_best(const struct table *table, size_t index)
{
	for (size_t row = 0; row < table->rows; row++)
		if (table->run[row * table->columns + index % table->columns].hits >
		    table->run[index].hits)
			return false;
	return table->rows > 1;
}

static void print_table(const struct table *table, size_t requests)
{
	printf("Hit rate of %zu requests, by capacity%s\n%-10s", requests,
	       table->rows > 1 ? "; * marks the best" : "", "policy");
	for (size_t i = 0; i < table->columns; i++)
		printf(" %10llu", table->run[i].config.capacity);
	for (size_t i = 0; i < table->rows * table->columns; i++) {
		char cell[16];

		if (i % table->columns == 0)
			printf("\n%-10s", table->run[i].config.policy);
		snprintf(cell, sizeof(cell), "%s%.2f%%", is_best(table, i) ? "*" : "",
			 100.0 * table->run[i].hits / requests);
		printf(" %10s", cell);
	}
	putchar('\n');
}

int cmd_replay(const struct args *args)
{
	struct trace_format format = format_options(args);
	struct table table = plan_capacities(args);
	struct lrucache *parent = open_cache(NULL, LRUCACHE_WRITE);
	struct trace trace;

	plan_policies(&table, parent, args->option[OPT_POLICY] ?: "lru");
	trace = read_trace(args->operand[0], format);
	for (size_t i = 0; i < table.rows * table.columns; i++)
		replay(parent, &trace, &table, i);
	if (args->option[OPT_JSON])
		print_json(&table, trace.count);
	else
		print_table(&table, trace.count);
	return STATUS_DONE;
}
