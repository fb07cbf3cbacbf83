// SPDX-License-Identifier: MIT
/* Named and private caches, and who may do what with them. */
#include <linux/capability.h>
#include <sched.h>
#include <sys/syscall.h>

#include "named.h"

#define NOBODY 65534

TEST_F(named, node_is_for_root_alone_and_listed_in_the_class)
{
	static const char *const nodes[] = { "lrucache", "lrucache-test" };
	struct stat node;

	for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
		ASSERT_EQ(0, stat(format("/dev/%s", nodes[i]), &node));
		EXPECT_EQ(S_IFCHR | 0600, node.st_mode);
		EXPECT_EQ(0, node.st_uid);
		EXPECT_EQ(0, access(format("/sys/class/lrucache/%s", nodes[i]), F_OK));
	}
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

enum need { READ = 1, WRITE = 2, ADMIN = 4 };

/*
 * Makes every call on @fd, except those that need no more than @has.
 * Whether all of them gave @error.
 */
static bool refuses(int fd, enum need has, int error)
{
	struct lrucache_list list = { addr(scratch), LRUCACHE_RECORD_MAX };
	struct lrucache_op ops[] = {
		OP(GET, "1", NULL, DISCARD), OP(INFO, "1", NULL, DISCARD), OP(PUT, "1", "x"),
		OP(DELETE, "1", NULL), OP(TOUCH, "1", NULL), OP(INCR, "1", NULL, .delta = 1),
	};
	struct lrucache_config config = SETTINGS(.capacity = 1);
	const struct {
		enum need needs;
		unsigned long request;
		void *argument;
	} calls[] = {
		{ READ, LRUCACHE_IOC_OP, &ops[0] },
		{ READ, LRUCACHE_IOC_OP, &ops[1] },
		{ WRITE, LRUCACHE_IOC_OP, &ops[2] },
		{ WRITE, LRUCACHE_IOC_OP, &ops[3] },
		{ WRITE, LRUCACHE_IOC_OP, &ops[4] },
		{ READ | WRITE, LRUCACHE_IOC_OP, &ops[5] },
		{ READ | WRITE, LRUCACHE_IOC_FETCH, &(struct lrucache_fetch){ .op = ops[0] } },
		{ READ, LRUCACHE_IOC_KEYS, &list },
		{ READ, LRUCACHE_IOC_ORDER, &list },
		{ WRITE, LRUCACHE_IOC_FLUSH, &(struct lrucache_flush){} },
		{ READ, LRUCACHE_IOC_WATCH, &(struct lrucache_watch){} },
		{ READ, LRUCACHE_IOC_STATS, scratch },
		{ READ, LRUCACHE_IOC_GET_CONFIG, scratch },
		{ WRITE | ADMIN, LRUCACHE_IOC_SET_CONFIG, &config },
		{ WRITE | ADMIN, LRUCACHE_IOC_CREATE, &(struct lrucache_create){ "test-2" } },
		{ WRITE | ADMIN, LRUCACHE_IOC_CREATE,
		  &(struct lrucache_create){ .flags = LRUCACHE_CREATE_PRIVATE } },
		{ WRITE | ADMIN, LRUCACHE_IOC_DESTROY, &(struct lrucache_name){ "test" } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		int result;

		if (!(calls[i].needs & ~has))
			continue;
		result = call(fd, calls[i].request, calls[i].argument);
		if (result != error) {
			ksft_print_msg("call %zu gave %d\n", i, result);
			return false;
		}
	}
	return true;
}

TEST_F(named, read_only_descriptor_cannot_write)
{
	struct lrucache_op ops[] = { OP(PUT, "1", "x"), OP(GET, "1", NULL, DISCARD) };
	int reader = open_named("test", O_RDONLY);

	put_each(self->fd, "1 2");
	EXPECT_UNCHANGED(reader, true, refuses(reader, READ | ADMIN, -EBADF));
	EXPECT_EQ(2, run_batch(reader, ops, 2));
	EXPECT_EQ(-EBADF, ops[0].result.error);
	EXPECT_EQ(0, ops[1].result.error);
	EXPECT_STREQ("1", get(reader, "1"));
}

TEST_F(named, write_only_descriptor_cannot_read)
{
	struct lrucache_op op = OP(GET, "1", NULL, DISCARD);
	int writer = open_named("test", O_WRONLY);

	put_each(writer, "1 2");
	EXPECT_UNCHANGED(self->fd, true, refuses(writer, WRITE | ADMIN, -EBADF));
	EXPECT_UNCHANGED(self->fd, 1, run_batch(writer, &op, 1));
	EXPECT_EQ(-EBADF, op.result.error);
}

TEST_F(named, administration_needs_cap_sys_admin)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

	ASSERT_EQ(0, syscall(SYS_capget, &header, sets));
	sets[CAP_TO_INDEX(CAP_SYS_ADMIN)].effective &= ~CAP_TO_MASK(CAP_SYS_ADMIN);
	ASSERT_EQ(0, syscall(SYS_capset, &header, sets));
	put_each(self->fd, "1 2");
	EXPECT_UNCHANGED(self->fd, true, refuses(self->fd, READ | WRITE, -EPERM));
}

TEST_F(named, root_of_a_user_namespace_is_no_administrator)
{
	ASSERT_EQ(0, unshare(CLONE_NEWUSER));
	put_each(self->fd, "1 2");
	EXPECT_UNCHANGED(self->fd, true, refuses(self->fd, READ | WRITE, -EPERM));
}

TEST_F(named, mode_of_the_node_decides_who_may_open_it)
{
	ASSERT_EQ(0, create("test-2"));
	ASSERT_EQ(0, chmod("/dev/lrucache-test-2", 0666));
	ASSERT_EQ(0, setuid(NOBODY));
	EXPECT_EQ(-EACCES, open_named("test", O_RDONLY));
	EXPECT_EQ(0, put(open_named("test-2", O_RDWR), "key", "value"));
}

TEST_F(named, destroyed_cache_is_enodev_even_when_its_name_is_reused)
{
	put_each(self->fd, "1");
	ASSERT_EQ(0, destroy("test"));
	EXPECT_EQ(-ENOENT, open_named("test", O_RDWR));
	EXPECT_EQ(-1, access(CLASS_PREFIX "test", F_OK));
	EXPECT_EQ(-ENOENT, destroy("test"));
	ASSERT_EQ(0, create("test"));
	EXPECT_TRUE(refuses(self->fd, 0, -ENODEV));
	EXPECT_EQ(-ENODEV, run_batch(self->fd, NULL, 0));
	EXPECT_EQ(-ENODEV, call(self->fd, LRUCACHE_IOC_FEATURES, scratch));
	EXPECT_STREQ("", order(open_named("test", O_RDWR)));
}

TEST_F(named, destroy_does_not_wait_for_a_slow_put)
{
	struct lrucache_op slow = OP(PUT, "key", NULL, .value = addr(stalling_memory()),
				     .value_size = 4);

	stall(self->fd, LRUCACHE_IOC_OP, &slow);
	EXPECT_EQ(0, destroy("test"));
	EXPECT_EQ(-ENODEV, resume("slow"));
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
