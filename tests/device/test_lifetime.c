// SPDX-License-Identifier: MIT
/* What outlives what: the module, its caches, and the files that are open on them. */
#include "module.h"
#include "rounds.h"

#define DEBUGFS "/sys/kernel/debug/lrucache/"

/* Also closes control(), which must not be used afterwards. */
static void close_all_but(int kept)
{
	close_range(STDERR_FILENO + 1, kept - 1, 0);
	close_range(kept + 1, ~0U, 0);
}

static const char *const files[] = {
	"/dev/lrucache-test", DEBUGFS "caches/test/stats", DEBUGFS "caches/test/order",
	DEBUGFS "stats", DEBUGFS "order",
};

/* Tries to unload with only one of the files open, and then with none. */
static void hold_file(int destroyed, int index)
{
	int held;

	require(!create("test"));
	put_many(open_named("test", O_RDWR), "k", 100);
	held = open(files[index], O_RDONLY);
	require(held >= 0);
	if (destroyed)
		require(!destroy("test"));
	close_all_but(held);
	require(unload() == -EWOULDBLOCK);
	close(held);
	require(!unload());
}

TEST_F(unloaded, named_nodes_and_debugfs_files_hold_the_module)
{
	for (int i = 0; i < ARRAY_SIZE(files); i++) {
		ASSERT_EQ(0, load(""));
		ASSERT_TRUE(passed(spawn(hold_file, false, i)))
			TH_LOG("with %s", files[i]);
	}
}

TEST_F(unloaded, files_of_a_destroyed_cache_still_hold_the_module)
{
	for (int i = 0; strstr(files[i], "test"); i++) {
		ASSERT_EQ(0, load(""));
		ASSERT_TRUE(passed(spawn(hold_file, true, i)))
			TH_LOG("with %s", files[i]);
	}
}

static _Atomic unsigned int *opens;
static const char *raced_file;

static void keep_opening(int unused, int is_node)
{
	run_on_cpu(1);
	for (;;) {
		__u64 start = now();
		int fd = open(raced_file, is_node ? O_RDWR : O_RDONLY);

		if (fd >= 0) {
			/* The other CPU's unload seldom lands while @fd is open. */
			require(unload() == -EWOULDBLOCK);
			require(is_node ? !put(fd, "key", "value", .ttl_ns = MS) :
					  read(fd, scratch, PAGE) > 0);
			close(fd);
			++*opens;
		}
		/* However slow the calls are, leave gaps in which an unload can begin. */
		pass_time(random() % (4 * (now() - start) + MS));
	}
}

/* In a child, so that control() does not stay open and hold the module. */
static void create_test_cache(int unused, int index)
{
	require(!create("test"));
}

/* One file at a time: an open one would hide another's failure to hold the module. */
static void race_opens_with_unloads(const char *path, bool is_node)
{
	raced_file = path;
	opens = shared_memory(sizeof(*opens));
	run_on_cpu(0);
	for (int round = 0; round < 3; round++) {
		pid_t opener;

		*opens = 0;
		require(!load(""));
		require(passed(spawn(create_test_cache, 0, 0)));
		opener = spawn(keep_opening, 0, is_node);
		require(eventually(*opens > 4));
		require(eventually(!unload()));
		kill_child(opener);
	}
}

TEST_F(unloaded, default_node_open_that_races_with_an_unload_fails_or_holds_the_module)
{
	race_opens_with_unloads("/dev/lrucache", true);
}

TEST_F(unloaded, named_node_open_that_races_with_an_unload_fails_or_holds_the_module)
{
	race_opens_with_unloads("/dev/lrucache-test", true);
}

TEST_F(unloaded, debugfs_open_that_races_with_an_unload_fails_or_holds_the_module)
{
	race_opens_with_unloads(DEBUGFS "order", false);
}

static void wait_for_a_fill(int fd, int unused)
{
	require(fetch(fd, "leased", .timeout_ns = LRUCACHE_FOREVER) == -ENODEV);
}

static void wait_for_an_event(int listener, int unused)
{
	ssize_t got;

	do {
		got = read(listener, scratch, LRUCACHE_RECORD_MAX);
	} while (got > 0);
	require(got < 0 && errno == ENODEV);
}

static bool read_gives_enodev(int file)
{
	ssize_t got;

	/* Rows that were formatted before the end may still come. */
	do {
		got = read(file, scratch, PAGE);
	} while (got > 0);
	return got < 0 && errno == ENODEV;
}

/* Destroys "test" under everything that can be open on it or waiting for it. */
static void destroy_in_use(int fd)
{
	int lease = fetch(fd, "leased", .lease_ns = HOUR), listener = watch(fd);
	int unread = open(DEBUGFS "caches/test/stats", O_RDONLY);
	int half_read = open(DEBUGFS "caches/test/order", O_RDONLY);
	pid_t waiters[] = { spawn(wait_for_a_fill, fd, 0), spawn(wait_for_an_event, listener, 0) };

	require(read(half_read, scratch, 100) == 100);
	require(eventually(is_asleep(waiters[0]) && is_asleep(waiters[1])));
	require(!destroy("test"));
	require(passed(waiters[0]) && passed(waiters[1]));
	require(read_gives_enodev(unread) && read_gives_enodev(half_read));
	require(fill_with(lease, "value") == -ENODEV);
	require(put(fd, "key", "value") == -ENODEV);
}

static void fill_up(int fd)
{
	require(put_many(fd, "small", 300) == 300);
	require(put_many(fd, "brief", 50, .ttl_ns = 20 * MS) == 50);
	require(put_many(fd, "lasting", 50, ZEROS(KIB), .ttl_ns = HOUR) == 50);
	require(put_many(fd, "large", 8, ZEROS(MIB)) == 8);
}

/* Leaves entries, timers and a named cache for the unload to clear away. */
static void use_module(int unused, int round)
{
	struct lrucache_config config = with_policy(SETTINGS(.capacity = 350), round);
	int fd;

	require(!create_named("test", config) && !create_named("test-left", config));
	fd = open_named("test", O_RDWR);
	fill_up(fd);
	destroy_in_use(fd);
	put_each(create_private(config), "a b c");
	put_each(control(), "a b c");
	fill_up(open_named("test-left", O_RDWR));
}

/* Large values are whole pages, which kmemleak does not follow and meminfo does not name. */
static long long unexplained_memory(void)
{
	static const char *const known[] = { "MemFree:", "\nCached:", "Slab:", "AnonPages:" };
	long long size = read_number("/proc/meminfo", "MemTotal:");

	for (int i = 0; i < ARRAY_SIZE(known); i++)
		size -= read_number("/proc/meminfo", known[i]);
	return size * KIB;
}

/* scripts/vm looks for leaked objects, and the kernel warns of a slab that is not empty. */
TEST_F_TIMEOUT(unloaded, rounds_of_load_use_and_unload_leave_nothing, 0)
{
	unsigned int rounds = setting("LRUCACHE_ROUNDS", 4);
	long long before = unexplained_memory();

	for (int round = 0; round < rounds; round++) {
		alarm(TEST_TIMEOUT_DEFAULT);
		ASSERT_EQ(0, load(""));
		ASSERT_TRUE(passed(spawn(use_module, 0, round)));
		ASSERT_EQ(0, unload());
		ASSERT_TRUE(left_nothing_behind());
	}
	EXPECT_EQ(0, occurrences(read_file("/proc/devices"), "lrucache"));
	EXPECT_EQ(0, occurrences(read_file("/proc/slabinfo"), "lrucache"));
	/* The margin is for free pages that wait on each CPU's own list. */
	EXPECT_TRUE(eventually(unexplained_memory() - before < 40 * MIB));
	ksft_print_msg("figures: %u rounds of load, use and unload\n", rounds);
}

TEST_F(unloaded, bad_parameter_is_named_in_one_line_of_the_log)
{
	static const char *const bad[][2] = {
		{ "capacity", "many" }, { "max_bytes", "1K" }, { "max_bytes", "99999999999T" },
		{ "max_bytes", "999999999999999999999" }, { "max_value", "1X" },
		{ "policy", "unknown" }, { "evict", "some" }, { "samples", "65" },
		{ "samples", "few" }, { "shards", "3" }, { "shards", "64" },
	};
	int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK);

	ASSERT_EQ(0, lseek(log, 0, SEEK_END));
	for (int i = 0; i < ARRAY_SIZE(bad); i++) {
		unsigned int lines = 0;
		ssize_t got;

		ASSERT_EQ(-EINVAL, load(format("%s=%s", bad[i][0], bad[i][1])));
		while ((got = read(log, scratch, sizeof(scratch) - 1)) > 0) {
			scratch[got] = '\0';
			if (!strstr(scratch, ";lrucache: ") || strstr(scratch, "taint"))
				continue;
			lines++;
			EXPECT_EQ(1, occurrences(scratch, format(";lrucache: %s", bad[i][0])));
		}
		EXPECT_EQ(1, lines);
	}
}

TEST_HARNESS_MAIN
