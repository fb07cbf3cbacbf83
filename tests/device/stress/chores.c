// SPDX-License-Identifier: MIT
/* Everything that happens to the caches while their clients work. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../stress.h"

#define subject_for(purpose) (&this_round->subjects[purpose])

void open_subject(enum purpose purpose, struct lrucache_config config)
{
	struct subject *subject = subject_for(purpose);

	memset(subject, 0, sizeof(*subject));
	name_keys(subject);
	snprintf(subject->name, sizeof(subject->name), "test-%d", purpose);
	/* In every round some of the caches have shards, and some do not. */
	subject->shards = (purpose + this_round->policy + this_round->seed) % 2 ? SHARDS : 1;
	config.shards = subject->shards;
	require(!create_named(subject->name, with_policy(config, this_round->policy)));
	subject->fd = open_named(subject->name, O_RDWR);
	subject->listener = watch(subject->fd);
	if (purpose != PASSING)
		subject->table = map_table(subject->fd);
	require(!fcntl(subject->listener, F_SETFL, O_NONBLOCK));
}

void close_subject(struct subject *subject)
{
	subject->doomed = true;
	require(!destroy(subject->name));
	if (subject->table)
		require(!munmap((void *)subject->table, subject->table->size));
	close(subject->listener);
	close(subject->fd);
}

void count_removals(struct subject *subject)
{
	ssize_t used;

	while ((used = read(subject->listener, scratch, 64 * KIB)) > 0) {
		for_each_record(scratch, used)
			subject->removals += record->cause == LRUCACHE_LOST ? record->lost : 1;
	}
	require(used < 0 && errno == EAGAIN);
}

unsigned int count_keys(int fd, const char *prefix)
{
	struct lrucache_list list = {
		.buffer = addr(scratch), .size = LRUCACHE_RECORD_MAX,
		.prefix = *prefix ? addr(prefix) : 0, .prefix_len = strlen(prefix),
	};
	unsigned int count = 0;

	do {
		require(!call(fd, LRUCACHE_IOC_KEYS, &list));
		count += list.count;
	} while (list.more);
	return count;
}

static void change_limits(void)
{
	struct subject *steady = subject_for(STEADY), *tight = subject_for(TIGHT);
	int error = configure(steady->fd, .capacity = 500 + below(3000),
			      .max_bytes = steady->shards * 256 * KIB + below(2 * MIB));

	require(!error || error == -ENOSPC);
	error = configure(tight->fd, .capacity = below(KEYS),
			  .max_bytes = tight->shards * (32 * KIB + below(256 * KIB)),
			  .max_value = below(4) ? LARGEST_VALUE : 1 + below(KIB),
			  .evict = below(4) ? LRUCACHE_EVICT_ALL : below(LRUCACHE_EVICT_NONE + 1),
			  .samples = 1 + below(LRUCACHE_SAMPLES_MAX),
			  .mask = LRUCACHE_SET_CAPACITY | LRUCACHE_SET_EVICT);
	require(!error || error == -ENOSPC || (error == -ERANGE && tight->shards > 1));
}

static void flush_keys(struct subject *subject, const char *prefix)
{
	struct turn turns[KEYS];
	int count = 0;

	for (int i = 0; i < KEYS; i++) {
		if (!strncmp(subject->keys[i].name, prefix, strlen(prefix)))
			turns[count++] = begin_turn(&subject->keys[i]);
	}
	require(!flush(subject->fd, prefix));
	while (count--)
		saw_write(&turns[count]);
}

static void flush_some(void)
{
	flush_keys(subject_for(below(PASSING)), below(2) ? "plain" : "timed");
}

static void switch_policy(void)
{
	struct subject *subject = subject_for(SWITCHING);
	struct lrucache_config config = with_policy(SETTINGS(), random());
	int error;

	if (!strcmp(config.policy, config_of(subject->fd).policy))
		return;
	flush_keys(subject, "");
	error = set_config(subject->fd, config);
	require(!error || error == -ENOTEMPTY);
	this_round->switches += !error;
}

/* Several pages of buckets come and go around the keys that must not be missed. */
static void resize_index(void)
{
	struct subject *subject = subject_for(STEADY);

	subject->stores += put_many(subject->fd, "ballast", 600 + below(1000), .ttl_ns = HOUR);
	require(!flush(subject->fd, "ballast"));
}

static void read_debugfs(const struct subject *subject, const char *name, bool may_go)
{
	char path[128];
	ssize_t got;
	int file;

	snprintf(path, sizeof(path), "/sys/kernel/debug/lrucache/caches/%s/%s", subject->name,
		 name);
	file = open(path, O_RDONLY);
	if (file < 0) {
		require(may_go);
		return;
	}
	/* Some readers give up half way. */
	do {
		got = read(file, scratch, 1 + below(2 * PAGE));
	} while (got > 0 && below(8));
	require(got >= 0 || (may_go && errno == ENODEV));
	close(file);
}

static void look_on(void)
{
	struct lrucache_list list = { .buffer = addr(scratch), .size = 64 * KIB };
	enum purpose purpose = below(PURPOSES);

	read_debugfs(subject_for(purpose), "stats", purpose == PASSING);
	read_debugfs(subject_for(purpose), "order", purpose == PASSING);
	require(count_keys(subject_for(STEADY)->fd, "kept") == KEYS_OF_A_KIND);
	require(!call(subject_for(below(PASSING))->fd, LRUCACHE_IOC_ORDER, &list));
	require(!close(watch(subject_for(below(PASSING))->fd)));
	count_removals(subject_for(below(PASSING)));
}

static void kill_a_client(void)
{
	pid_t victim = spawn(client, 0, below(1000000));
	int status;

	pass_time(below(100 * MS));
	require(!kill(victim, SIGKILL) && waitpid(victim, &status, 0) == victim);
	require(WIFSIGNALED(status) ? WTERMSIG(status) == SIGKILL : !status);
}

static void visit(int unused, int index)
{
	seed_process(index);
	run_on_cpu(index);
	for (;;)
		use(subject_for(PASSING));
}

static void create_and_destroy(void)
{
	struct subject *subject = subject_for(PASSING);
	unsigned int calls = 1 + below(200);
	pid_t visitors[2];

	open_subject(PASSING, SETTINGS(.capacity = below(2) ? SHARDS + below(KEYS) : 0));
	for (int i = 0; i < 2; i++)
		visitors[i] = spawn(visit, 0, 2 * below(1000000) + i);
	require(eventually(subject->calls >= calls));
	close_subject(subject);
	for (int i = 0; i < 2; i++)
		require(passed(visitors[i]));
}

static void run_shrinkers(void)
{
	write_file("/proc/sys/vm/drop_caches", "2");
}

const struct chore chores[] = {
	{ change_limits, 40 * MS },
	{ flush_some, 100 * MS },
	{ switch_policy, 20 * MS },
	{ resize_index, 400 * MS },
	{ look_on, 60 * MS },
	{ kill_a_client, 200 * MS },
	{ create_and_destroy, 400 * MS },
	{ run_shrinkers, 800 * MS },
};

const unsigned int chore_count = sizeof(chores) / sizeof(*chores);
