// SPDX-License-Identifier: MIT
/* Named and private caches. */
#include <linux/major.h>
#include <sched.h>
#include <sys/sysmacros.h>

#include "named.h"

TEST_F(named, node_is_for_root_alone_and_listed_in_the_class)
{
	static const char *const nodes[] = { "lrucache", "lrucache-test" };
	struct stat node;

	for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
		ASSERT_EQ(0, stat(format("/dev/%s", nodes[i]), &node));
		EXPECT_EQ(S_IFCHR | 0600, node.st_mode);
		EXPECT_EQ(0, node.st_uid);
		EXPECT_STREQ(format("%u:%u\n", major(node.st_rdev), minor(node.st_rdev)),
			     read_file(format("/sys/class/lrucache/%s/dev", nodes[i])));
	}
}

TEST(default_node_is_a_misc_device)
{
	struct stat node;

	ASSERT_EQ(0, fstat(control(), &node));
	EXPECT_EQ(MISC_MAJOR, major(node.st_rdev));
	EXPECT_EQ(1, occurrences(read_file("/proc/misc"),
				 format("%3u lrucache\n", minor(node.st_rdev))));
}

TEST_F(named, caches_have_their_own_entries_and_limits)
{
	int other;

	ASSERT_EQ(0, create("test-2", .capacity = 1));
	other = open_named("test-2", O_RDWR);
	put_each(self->fd, "a b");
	EXPECT_UNCHANGED(control(), 2, put_many(other, "k", 2));
	EXPECT_STREQ("k1", order(other));
	close(self->fd);
	EXPECT_STREQ("b a", order(open_named("test", O_RDONLY)));
}

TEST_F(named, name_in_use_is_eexist)
{
	put_each(self->fd, "a b");
	EXPECT_UNCHANGED(self->fd, -EEXIST, create("test", .capacity = 1));
}

TEST_F(named, names_are_checked)
{
	static const char *const bad[] = {
		"", "testA", "test.", "test/a", "..", "test a", "test%d", "test\n", "test\xe9",
		"test_is_one_character_too_long_33", "test_fills_the_field_and_has_no_nul_at_40",
	};
	const char *longest = "test_0123456789-has-32-letters-z";
	struct lrucache_create unpadded = { .name = "test-2\0x" };

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL, create(bad[i]));
		EXPECT_EQ(-EINVAL, destroy(bad[i]));
	}
	EXPECT_EQ(-EINVAL, call(control(), LRUCACHE_IOC_CREATE, &unpadded));
	EXPECT_EQ(0, create(longest));
	EXPECT_LE(0, open_named(longest, O_RDWR));
}

TEST_F(named, bad_settings_create_nothing)
{
	EXPECT_EQ(-EINVAL, create("test-2", .policy = "unknown"));
	EXPECT_EQ(-EINVAL, create("test-2", .max_bytes = 1));
	EXPECT_EQ(-ENOENT, open_named("test-2", O_RDWR));
	EXPECT_EQ(-ENOENT, destroy("test-2"));
}

TEST_F(named, number_of_named_caches_is_bounded)
{
	for (int i = 1; i < LRUCACHE_CACHES_MAX; i++)
		ASSERT_EQ(0, create(format("test%d", i)));
	EXPECT_EQ(-ENOSPC, create("test-extra"));
	EXPECT_EQ(-ENOENT, open_named("test-extra", O_RDWR));
	EXPECT_EQ(0, put(new_cache(), "private", "is not counted"));
	EXPECT_EQ(0, destroy("test"));
	EXPECT_EQ(0, create("test-extra"));
}

TEST_F(named, destroy_does_not_wait_for_a_slow_put)
{
	struct lrucache_op slow = OP(PUT, "key", NULL, .value = addr(stalling_memory()),
				     .value_size = 4);

	stall(self->fd, LRUCACHE_IOC_OP, &slow);
	EXPECT_EQ(0, destroy("test"));
	EXPECT_EQ(-ENODEV, resume("slow"));
}

static void evict_all_but_one(int fd, int unused)
{
	require(!configure(fd, .capacity = 1));
}

TEST(slow_change_of_settings_holds_up_no_other_cache)
{
	int slow = new_cache(), other = new_cache(), count = scaled(200000);
	pid_t changer;

	ASSERT_EQ(count, put_many(slow, "k", count));
	run_on_cpu(0);
	changer = spawn(evict_all_but_one, slow, 0);
	/* From here on the child runs only while this process sleeps. */
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }));
	ASSERT_TRUE(eventually(stats(slow).evictions));
	EXPECT_EQ(0, configure(other, .capacity = 5));
	EXPECT_LT(1, stats(slow).entries);
	EXPECT_TRUE(passed(changer));
}

static void set_one_field(int fd, int index)
{
	for (int i = 1; i <= scaled(4000); i++) {
		require(!(index ? configure(fd, .capacity = i) : configure(fd, .max_value = i)));
		require((index ? config_of(fd).capacity : config_of(fd).max_value) == i);
	}
}

TEST(concurrent_changes_of_different_settings_both_hold)
{
	EXPECT_TRUE(race(set_one_field, new_cache(), 2));
}

TEST(private_cache_has_no_name_and_is_closed_on_exec)
{
	struct lrucache_create named = { .name = "test", .flags = LRUCACHE_CREATE_PRIVATE };
	int fd = new_cache();
	glob_t found;

	EXPECT_EQ(FD_CLOEXEC, fcntl(fd, F_GETFD));
	EXPECT_EQ(GLOB_NOMATCH, glob(CLASS_PREFIX "*", 0, NULL, &found));
	EXPECT_UNCHANGED(new_cache(), 0, put(fd, "key", "value"));
	EXPECT_EQ(-EINVAL, call(control(), LRUCACHE_IOC_CREATE, &named));
}

TEST(private_cache_lasts_as_long_as_its_descriptor)
{
	int fd = new_cache(), copy = dup(fd), lease = fetch(fd, "leased", .lease_ns = HOUR);

	put_each(fd, "key");
	close(fd);
	EXPECT_STREQ("key", get(copy, "key"));
	close(copy);
	EXPECT_EQ(-ENODEV, fill_with(lease, "value"));
}

TEST_HARNESS_MAIN
