// SPDX-License-Identifier: MIT
/* Loading with parameters, and unloading. */
#include <glob.h>

#include "module.h"
#include "rounds.h"

TEST_F(unloaded, parameters_configure_the_default_cache)
{
	struct lrucache_config config;

	ASSERT_EQ(0, load("capacity=3 max_bytes=2M max_value=4K policy=lru evict=none samples=9"));
	config = config_of(control());
	EXPECT_EQ(3, config.capacity);
	EXPECT_EQ(2 * MIB, config.max_bytes);
	EXPECT_EQ(4 * KIB, config.max_value);
	EXPECT_STREQ("lru", config.policy);
	EXPECT_EQ(LRUCACHE_EVICT_NONE, config.evict);
	EXPECT_EQ(9, config.samples);
	EXPECT_EQ(3, put_many(control(), "k", 4));
	EXPECT_EQ(0, config_of(new_cache()).capacity);
}

TEST_F(unloaded, default_cache_can_have_shards)
{
	ASSERT_EQ(0, load("shards=64 max_bytes=128M"));
	EXPECT_EQ(64, config_of(control()).shards);
	EXPECT_EQ(1, config_of(new_cache()).shards);
}

TEST_F(unloaded, bad_parameter_stops_the_load)
{
	static const char *const bad[] = {
		"capacity=-1", "max_bytes=1K", "max_bytes=64Mx", "max_value=65M",
		"policy=unknown", "evict=some", "samples=0", "shards=3", "shards=128",
		"shards=64", "shards=4 capacity=3",
	};

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		ASSERT_EQ(-EINVAL, load(bad[i]))
			TH_LOG("with %s", bad[i]);
		EXPECT_TRUE(left_nothing_behind());
	}
}

TEST_F(unloaded, unload_waits_for_every_descriptor_and_removes_every_cache)
{
	ASSERT_EQ(0, load(""));
	EXPECT_STREQ(snapshot(new_cache()), snapshot(control()));
	EXPECT_EQ(0, create("test"));
	EXPECT_EQ(100, put_many(open_named("test", O_RDWR), "k", 100, .ttl_ns = HOUR));
	close_range(STDERR_FILENO + 1, ~0U, 0);
	for (int kind = 0; kind < 4; kind++) {
		struct lrucache_create private = { .flags = LRUCACHE_CREATE_PRIVATE };
		int fd = open_default();
		int held = kind == 0 ? dup(fd) : kind == 1 ? watch(fd) :
			   kind == 2 ? fetch(fd, "key") : call(fd, LRUCACHE_IOC_CREATE, &private);

		close(fd);
		ASSERT_EQ(-EWOULDBLOCK, unload());
		EXPECT_EQ(0, close(held));
	}
	EXPECT_EQ(0, unload());
	EXPECT_TRUE(left_nothing_behind());
	EXPECT_EQ(-ENOENT, open_named("test", O_RDWR));
}

TEST_F(unloaded, user_copies_can_reach_only_keys_and_values)
{
	glob_t slabs;

	ASSERT_EQ(0, load(""));
	for (unsigned int i = 0; i < count_policies(); i++) {
		int fd = create_private(with_policy(SETTINGS(.capacity = 2), i));

		ASSERT_EQ(0, put(fd, "a", "7 bytes"));
		ASSERT_EQ(0, put(fd, "b", "7 bytes", .ttl_ns = HOUR));
		ASSERT_EQ(0, put(fd, "c", "7 bytes", .idle_ns = HOUR));
		ASSERT_EQ(0, put(fd, format("%100s", "paged"), NULL, ZEROS(MIB)));
	}
	if (glob("/sys/kernel/slab/lrucache-*/usersize", 0, NULL, &slabs)) {
		ASSERT_NE(0, access("/sys/kernel/slab/kmem_cache/usersize", F_OK));
		SKIP(return, "this kernel has no hardened user copies");
	}
	for (size_t i = 0; i < slabs.gl_pathc; i++) {
		EXPECT_GE(8, read_number(slabs.gl_pathv[i], ""))
			TH_LOG("%s", slabs.gl_pathv[i]);
	}
}

TEST_HARNESS_MAIN
