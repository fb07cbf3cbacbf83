// SPDX-License-Identifier: MIT
/* A cache with shards behaves as one cache. */
#include "named.h"

#define SHARDS	16
#define KEYS	400

static unsigned int count_listed(int fd, unsigned long request)
{
	struct lrucache_list list = { .buffer = addr(scratch), .size = sizeof(scratch) };
	unsigned int count = 0;

	/* Many short calls, so that the cursor is used. */
	list.limit = request == LRUCACHE_IOC_KEYS ? 7 : 0;
	do {
		require(!call(fd, request, &list));
		count += list.count;
	} while (list.more);
	return count;
}

TEST(number_of_shards_is_checked_and_fixed)
{
	struct lrucache_features features;
	int fd = new_cache(.shards = SHARDS);

	ASSERT_EQ(0, call(fd, LRUCACHE_IOC_FEATURES, &features));
	EXPECT_TRUE(features.mask & LRUCACHE_FEATURE_SHARDS);
	EXPECT_EQ(SHARDS, config_of(fd).shards);
	EXPECT_UNCHANGED(fd, 0, set_config(fd, config_of(fd)));
	EXPECT_UNCHANGED(fd, -EINVAL, configure(fd, .shards = 8));
	EXPECT_UNCHANGED(fd, -ERANGE, configure(fd, .capacity = SHARDS - 1));
	EXPECT_UNCHANGED(fd, -ERANGE, configure(fd, .max_value = 4 * MIB));
	EXPECT_EQ(-EINVAL, create("test", .shards = 3));
	EXPECT_EQ(-ERANGE, create("test", .shards = 64));
}

TEST(caller_from_before_shards_can_set_what_it_got)
{
	size_t size = first_size(LRUCACHE_IOC_GET_CONFIG);
	struct lrucache_config config = { .shards = 77 };
	int fd = new_cache(.shards = SHARDS);

	ASSERT_EQ(0, call(fd, resized(LRUCACHE_IOC_GET_CONFIG, size), &config));
	EXPECT_EQ(77, config.shards);
	EXPECT_UNCHANGED(fd, 0, call(fd, resized(LRUCACHE_IOC_SET_CONFIG, size), &config));
}

TEST(limits_hold_in_total_and_the_largest_value_fits)
{
	int fd = new_cache(.shards = SHARDS, .max_bytes = 2 * MIB, .max_value = 64 * KIB);

	EXPECT_EQ(KEYS, put_many(fd, "k", KEYS, ZEROS(64 * KIB), .ttl_ns = HOUR));
	EXPECT_GE(2 * MIB, stats(fd).bytes);
	EXPECT_EQ(KEYS, put_many(fd, "small", KEYS));
	ASSERT_EQ(0, configure(fd, .capacity = SHARDS + 5));
	EXPECT_EQ(SHARDS + 5, stats(fd).entries);
}

TEST(versions_rise_across_shards)
{
	int fd = new_cache(.shards = SHARDS);

	for (int i = 1; i <= 100; i++) {
		ASSERT_EQ(0, put(fd, format("%d", i), ""));
		ASSERT_EQ(i, info(fd, format("%d", i)).version);
	}
}

TEST_F(named, listings_flush_and_events_cover_all_shards)
{
	int fd, listener, events = 0;
	ssize_t used;

	ASSERT_EQ(0, create("test-2", .shards = SHARDS));
	fd = open_named("test-2", O_RDWR);
	listener = watch(fd);
	put_many(fd, "a", KEYS);
	put_many(fd, "b", KEYS);
	EXPECT_EQ(2 * KEYS, count_listed(fd, LRUCACHE_IOC_KEYS));
	ASSERT_EQ(0, flush(fd, "a"));
	EXPECT_EQ(KEYS, count_listed(fd, LRUCACHE_IOC_ORDER));
	EXPECT_EQ(KEYS, occurrences(read_file("/sys/kernel/debug/lrucache/caches/test-2/order"),
				    " b"));
	used = read(listener, scratch, sizeof(scratch));
	ASSERT_LT(0, used);
	for_each_record(scratch, used)
		events++;
	EXPECT_EQ(KEYS, events);
}

TEST(every_shard_announces_its_expired_entries_unasked)
{
	int fd = new_cache(.shards = SHARDS), listener = watch(fd), events = 0;

	ASSERT_EQ(KEYS, put_many(fd, "k", KEYS, .ttl_ns = 100 * MS));
	while (events < KEYS) {
		ssize_t used = read(listener, scratch, sizeof(scratch));

		ASSERT_LT(0, used);
		for_each_record(scratch, used) {
			ASSERT_EQ(LRUCACHE_EXPIRED, record->cause);
			events++;
		}
	}
}

TEST(flush_voids_the_leases_of_all_shards)
{
	int fd = new_cache(.shards = SHARDS), leases[100];

	for (int i = 0; i < ARRAY_SIZE(leases); i++)
		leases[i] = fetch(fd, format("k%d", i), .lease_ns = HOUR);
	ASSERT_EQ(0, flush(fd, "k"));
	for (int i = 0; i < ARRAY_SIZE(leases); i++)
		EXPECT_EQ(-ESTALE, fill_with(leases[i], "late"));
}

TEST_HARNESS_MAIN
