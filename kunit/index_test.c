// SPDX-License-Identifier: GPL-2.0
#include <linux/bitmap.h>

#include "kunit/fixture.h"

#define KEYS	3000

static void splits_one_bucket_at_a_time(struct kunit *test)
{
	struct lrucache_index *index = &SHARD(test)->index;
	unsigned int i;

	for (i = 0; i < KEYS; i++) {
		u32 before = index->size;

		t_put_range(test, i, 1);
		KUNIT_ASSERT_LE(test, index->size - before, 2);
		KUNIT_ASSERT_LE(test, index->count, index->size + 1);
		if (i % 256 < 2)
			t_check(test);
	}
	for (i = 0; i < KEYS; i++)
		ASSERT_OK(test, t_peek(test, t_name(i)));
}

static void grows_among_overwrites(struct kunit *test)
{
	unsigned int i;

	for (i = 0; i < LRUCACHE_SEGMENT_SIZE + 10; i++) {
		t_put_range(test, i, 1);
		t_put_each(test, "A");
	}
	KUNIT_EXPECT_EQ(test, SHARD(test)->index.size, SHARD(test)->index.count);
}

static void shrinks_back(struct kunit *test)
{
	u64 empty = t_count(test).bytes;
	unsigned int i;

	t_put_range(test, 0, KEYS);
	for (i = 0; i < KEYS; i++) {
		ASSERT_OK(test, t_delete(test, t_name(i)));
		if (i % 128 == 0)
			t_check(test);
	}
	KUNIT_EXPECT_EQ(test, t_count(test).bytes, empty);
}

static void equal_hashes_are_told_apart(struct kunit *test)
{
	struct lrucache_key keys[] = { { "ab", 2, 7 }, { "ac", 2, 7 }, { "ab", 1, 7 } };
	struct fixture *fixture = test->priv;
	struct lrucache_value value = { KERNEL_SOCKPTR("xyz") };
	int i;

	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		value.len = i;
		EXPECT_OK(test, lrucache_put(fixture->cache, &keys[i], &value, ALWAYS));
	}
	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		EXPECT_OK(test, lrucache_get(fixture->cache, &keys[i], true, lrucache_test_copy_out,
					     fixture));
		KUNIT_EXPECT_EQ(test, fixture->len, i);
		EXPECT_OK(test, lrucache_delete(fixture->cache, &keys[i], ALWAYS));
	}
}

static void scan_sees_each_key_once_while_resized(struct kunit *test)
{
	struct fixture *fixture = test->priv;
	DECLARE_BITMAP(seen, 100) = {};
	unsigned int number, steps = 0;
	u64 cursor = 0;

	t_put_range(test, 100, 100);
	do {
		if (++steps % 400 == 100) {
			for (number = 0; number < 1500; number++)
				ASSERT_OK(test, t_put(test, t_name(200000 + number), ""));
		} else if (steps % 400 == 300) {
			ASSERT_OK(test, t_flush(test, "20"));
		}
		if (lrucache_scan(fixture->cache, &cursor, KEY(test, "1"), &fixture->copy))
			continue;
		fixture->copy.key[fixture->copy.info.key_len] = 0;
		ASSERT_OK(test, kstrtouint(fixture->copy.key, 10, &number));
		KUNIT_EXPECT_FALSE(test, __test_and_set_bit(number % 100, seen));
	} while (cursor);
	KUNIT_EXPECT_GT(test, steps, 400);
	KUNIT_EXPECT_TRUE(test, bitmap_full(seen, 100));
}

static void exported_cursor_hides_the_hash(struct kunit *test)
{
	u64 cursor, exported;

	KUNIT_EXPECT_EQ(test, lrucache_cursor_export(CACHE(test), 0), 0);
	for (cursor = 1; cursor; cursor <<= 1) {
		exported = lrucache_cursor_export(CACHE(test), cursor);
		KUNIT_EXPECT_GT(test, hweight64(exported ^ cursor), 5);
		KUNIT_EXPECT_EQ(test, lrucache_cursor_import(CACHE(test), exported), cursor);
	}
}

static void keys_differing_in_one_byte_are_told_apart(struct kunit *test)
{
	struct lrucache_value value = { KERNEL_SOCKPTR("") };
	u8 bytes[3 * sizeof(long)] = {};
	struct lrucache_key key = { bytes };
	int i;

	for (key.len = 1; key.len <= sizeof(bytes); key.len++) {
		EXPECT_OK(test, lrucache_put(CACHE(test), &key, &value, ALWAYS));
		for (i = 0; i < key.len; i++) {
			bytes[i] = 1;
			KUNIT_EXPECT_EQ(test, lrucache_delete(CACHE(test), &key, ALWAYS), -ENOENT);
			bytes[i] = 0;
		}
		EXPECT_OK(test, lrucache_delete(CACHE(test), &key, ALWAYS));
	}
}

static struct kunit_case cases[] = {
	KUNIT_CASE_SLOW(splits_one_bucket_at_a_time),
	KUNIT_CASE(grows_among_overwrites),
	KUNIT_CASE_SLOW(shrinks_back),
	KUNIT_CASE(equal_hashes_are_told_apart),
	KUNIT_CASE(keys_differing_in_one_byte_are_told_apart),
	KUNIT_CASE(exported_cursor_hides_the_hash),
	KUNIT_CASE_SLOW(scan_sees_each_key_once_while_resized),
	{}
};

FIXTURE_SUITE(index, cases);
