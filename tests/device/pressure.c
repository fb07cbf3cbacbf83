// SPDX-License-Identifier: MIT
/* Memory pressure. These need a guest of their own, with 512 MiB and no sanitizer. */
#include <sys/mount.h>

#include "harness.h"

#define VALUE		(16 * KIB - 256)
#define ENTRIES(mib)	((mib) * 64)
#define CGROUPS		"/sys/fs/cgroup"

static long long memory(const char *label)
{
	return read_number("/proc/meminfo", label) * KIB;
}

static long long oom_kills(void)
{
	return read_number("/proc/vmstat", "\noom_kill ");
}

FIXTURE(small_host) {
	int fd;
	long long oom_kills;
};

FIXTURE_SETUP(small_host)
{
	ASSERT_GE(512 * MIB, memory("MemTotal:"));
	/* The last test's cache may still be on its way out. */
	ASSERT_TRUE(eventually(memory("MemAvailable:") > 340 * MIB));
	self->fd = new_cache(.max_bytes = 400 * MIB);
	self->oom_kills = oom_kills();
}

FIXTURE_TEARDOWN(small_host)
{
	EXPECT_EQ(self->oom_kills, oom_kills());
}

static void store(int fd, const char *prefix, int mib, __u64 ttl_ns)
{
	require(put_many(fd, prefix, ENTRIES(mib), ZEROS(VALUE), .ttl_ns = ttl_ns) == ENTRIES(mib));
}

static void use_memory(int fd, int mib)
{
	char *pages = mmap(NULL, mib * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
			    -1, 0);

	require(pages != MAP_FAILED);
	for (int offset = 0; offset < mib * MIB; offset += PAGE)
		pages[offset] = 1;
}

TEST_F(small_host, process_gets_its_memory_and_the_hottest_entries_stay)
{
	int fd = self->fd;

	store(fd, "k", 300, 0);
	ASSERT_EQ(ENTRIES(300), stats(fd).entries);
	/* The oldest become the most recently used. */
	ASSERT_EQ(ENTRIES(10), run_many(fd, "k", 0, ENTRIES(10), OP(GET, NULL, NULL, DISCARD)));
	EXPECT_TRUE(passed(spawn(use_memory, fd, 300)));
	EXPECT_EQ(ENTRIES(10), count_present(fd, "k", 0, ENTRIES(10)));
	EXPECT_EQ(ENTRIES(10), count_present(fd, "k", ENTRIES(290), ENTRIES(300)));
	EXPECT_EQ(0, count_present(fd, "k", ENTRIES(10), ENTRIES(20)));
	EXPECT_LT(ENTRIES(100), stats(fd).reclaims);
	EXPECT_EQ(0, stats(fd).evictions);
	TH_LOG("%llu MiB stayed", stats(fd).bytes / MIB);
}

TEST_F(small_host, reclaim_keeps_to_the_scope_and_is_reported)
{
	const struct lrucache_record *event = (void *)scratch;
	int fd = self->fd, fixed = new_cache(.evict = LRUCACHE_EVICT_NONE), listener = watch(fd);

	ASSERT_EQ(0, configure(fd, .evict = LRUCACHE_EVICT_VOLATILE));
	store(fixed, "k", 30, HOUR);
	store(fd, "kept", 30, 0);
	store(fd, "volatile", 240, HOUR);
	EXPECT_TRUE(passed(spawn(use_memory, fd, 250)));
	EXPECT_EQ(ENTRIES(30), stats(fixed).entries);
	EXPECT_EQ(ENTRIES(30), count_present(fd, "kept", 0, ENTRIES(30)));
	ASSERT_LT(0, stats(fd).reclaims);
	ASSERT_LT(0, read(listener, scratch, LRUCACHE_RECORD_MAX));
	EXPECT_EQ(LRUCACHE_RECLAIMED, event->cause);
	EXPECT_STREQ("volatile0", key_of(event));
}

static void write_from_a_small_cgroup(int fd, int mib)
{
	write_file(CGROUPS "/writer/cgroup.procs", "0");
	store(fd, "k", mib, 0);
}

TEST_F(small_host, writer_in_a_small_cgroup_fills_a_larger_cache)
{
	ASSERT_EQ(0, configure(self->fd, .max_bytes = 256 * MIB));
	write_file(CGROUPS "/cgroup.subtree_control", "+memory");
	ASSERT_EQ(0, mkdir(CGROUPS "/writer", 0700));
	write_file(CGROUPS "/writer/memory.max", "64M");
	EXPECT_TRUE(passed(spawn(write_from_a_small_cgroup, self->fd, 280)));
	EXPECT_LT(255 * MIB, stats(self->fd).bytes);
	EXPECT_EQ(0, rmdir(CGROUPS "/writer"));
}

static long long page_cache_reclaimed(void)
{
	return read_number("/proc/vmstat", "\npgsteal_file ") * PAGE;
}

TEST_F(small_host, page_cache_turnover_leaves_the_cache_alone)
{
	const size_t size = 3 * 512 * MIB;
	char *path = format("%s/sparse-XXXXXX", getenv("LRUCACHE_OUT"));
	int file = mkstemp(path);
	long long before;

	ASSERT_LE(0, file);
	ASSERT_EQ(0, ftruncate(file, size));
	store(self->fd, "k", 200, 0);
	before = page_cache_reclaimed();
	/* The writable share bypasses the page cache; the read-only root beneath it does not. */
	file = openat(open_tree(AT_FDCWD, "/", OPEN_TREE_CLONE), path + 1, O_RDONLY);
	EXPECT_LE(0, file);
	while (read(file, scratch, sizeof(scratch)) > 0)
		;
	EXPECT_EQ(0, unlink(path));
	EXPECT_LT(size * 2 / 3, page_cache_reclaimed() - before);
	EXPECT_EQ(ENTRIES(200), stats(self->fd).entries);
}

TEST_HARNESS_MAIN
