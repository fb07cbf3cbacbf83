// SPDX-License-Identifier: MIT
/* Many operations in one system call. */
#include "harness.h"

TEST(operations_run_in_order_and_go_on_after_a_refusal)
{
	char value[8] = "";
	struct lrucache_record record;
	const struct {
		struct lrucache_op op;
		int error;
	} steps[] = {
		{ OP(GET, "a", NULL, DISCARD), -ENOENT },
		{ OP(PUT, "a", "40", .flags = LRUCACHE_IF_ABSENT) },
		{ OP(PUT, "a", "x", .flags = LRUCACHE_IF_ABSENT), -EEXIST },
		{ OP(PUT, "b", "x", .flags = LRUCACHE_IF_PRESENT), -ENOENT },
		{ OP(PUT, "a", "41", .flags = LRUCACHE_IF_VERSION, .if_version = 1) },
		{ OP(DELETE, "a", NULL, .flags = LRUCACHE_IF_VERSION, .if_version = 1), -ESTALE },
		{ OP(PUT, "b", "text") },
		{ OP(INCR, "b", NULL, .delta = 1), -EDOM },
		{ OP(GET, "b", NULL), -ERANGE },
		{ OP(PUT, "", "x"), -EINVAL },
		{ OP(PUT, "c", NULL, ZEROS(MIB + 1)), -EMSGSIZE },
		{ OP(PUT, "c", NULL, .value = addr(bad_address()), .value_size = 1), -EFAULT },
		{ OP(DELETE, "b", NULL) },
		{ OP(TOUCH, "a", NULL, .idle_ns = HOUR) },
		{ OP(INFO, "a", NULL, .value = addr(&record), .value_size = sizeof(record)) },
		{ OP(GET, "a", NULL, .value = addr(value), .value_size = sizeof(value)) },
		{ OP(INCR, "a", NULL, .delta = 1) },
	};
	struct lrucache_op ops[ARRAY_SIZE(steps)];
	int fd = new_cache(), count = ARRAY_SIZE(steps);

	for (int i = 0; i < count; i++) {
		ops[i] = steps[i].op;
		ops[i].result.error = 1;
	}
	ASSERT_EQ(count, run_batch(fd, ops, count));
	for (int i = 0; i < count; i++)
		EXPECT_EQ(steps[i].error, ops[i].result.error);
	EXPECT_EQ(HOUR, record.idle_ns);
	EXPECT_STREQ("41", value);
	EXPECT_EQ(2, ops[count - 2].result.value_len);
	EXPECT_EQ(42, ops[count - 1].result.number);
	EXPECT_STREQ("a", order(fd));
}

TEST(batch_of_gets_orders_and_counts_like_single_ones)
{
	struct lrucache_op ops[] = {
		OP(GET, "b", NULL, DISCARD), OP(GET, "x", NULL, DISCARD),
		OP(GET, "a", NULL, DISCARD), OP(GET, "c", NULL, DISCARD, .flags = LRUCACHE_PEEK),
		OP(PUT, "e", "e"), OP(GET, "b", NULL, DISCARD),
	};
	int fd = new_cache(.capacity = 4);

	put_each(fd, "a b c d");
	EXPECT_EQ(6, run_batch(fd, ops, 6));
	EXPECT_STREQ("b e a d", order(fd));
	EXPECT_EQ(3, stats(fd).hits);
	EXPECT_EQ(1, stats(fd).misses);
}

TEST(count_is_limited_and_a_batch_can_be_submitted_again)
{
	static struct lrucache_op ops[LRUCACHE_BATCH_MAX + 1];
	int fd = new_cache();

	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		ops[i] = OP(INCR, "n", NULL, .delta = 1);
	EXPECT_UNCHANGED(fd, 0, run_batch(fd, ops, 0));
	EXPECT_UNCHANGED(fd, -EMSGSIZE, run_batch(fd, ops, LRUCACHE_BATCH_MAX + 1));
	EXPECT_EQ(LRUCACHE_BATCH_MAX, run_batch(fd, ops, LRUCACHE_BATCH_MAX));
	EXPECT_EQ(LRUCACHE_BATCH_MAX, run_batch(fd, ops, LRUCACHE_BATCH_MAX));
	EXPECT_STREQ("2048", get(fd, "n"));
}

TEST(batch_stops_before_an_element_that_cannot_be_read)
{
	struct lrucache_op *ops = shared_memory(2 * sizeof(*ops));
	int fd = new_cache();

	ops[0] = OP(PUT, "a", "a");
	ops[1] = OP(PUT, "b", "b");
	EXPECT_EQ(2, run_batch(fd, ops, 3));
	EXPECT_STREQ("b a", order(fd));
	EXPECT_UNCHANGED(fd, -EFAULT, run_batch(fd, ops + 2, 1));
}

TEST(elements_may_be_larger_while_the_rest_is_zero)
{
	struct {
		struct lrucache_op op;
		__u64 unknown;
	} ops[] = { { OP(PUT, "a", "a") }, { OP(PUT, "b", "b") }, { OP(PUT, "c", "c"), 1 } };
	struct lrucache_batch batch = { .ops = addr(ops), .count = 3, .op_size = sizeof(*ops) };
	int fd = new_cache();

	EXPECT_EQ(2, call(fd, LRUCACHE_IOC_BATCH, &batch));
	EXPECT_STREQ("b a", order(fd));
	ops[0].unknown = 1;
	EXPECT_UNCHANGED(fd, -E2BIG, call(fd, LRUCACHE_IOC_BATCH, &batch));
	batch.op_size = sizeof(struct lrucache_op) - 1;
	EXPECT_UNCHANGED(fd, -EINVAL, call(fd, LRUCACHE_IOC_BATCH, &batch));
}

/* The index of a cache with 64 shards is large enough for a batch to read its keys ahead. */
TEST(reading_keys_ahead_changes_no_result)
{
	int fd = new_cache(.shards = 64, .max_bytes = 128 * MIB);
	char key[] = "0", value[2] = {};
	struct lrucache_op ops[] = {
		OP(GET, "1", NULL, .value = addr(key), .value_size = 1),
		OP(GET, key, NULL, .value = addr(value), .value_size = 1),
		OP(GET, NULL, NULL, DISCARD, .key = addr(bad_address()), .key_len = 1),
		OP(GET, NULL, NULL, DISCARD, .key = addr(zeros), .key_len = UINT32_MAX),
		OP(GET, NULL, NULL, DISCARD, .key = addr(zeros), .key_len = 0),
		OP(PUT, NULL, "long", .key = addr(zeros), .key_len = LRUCACHE_KEY_MAX),
		OP(DELETE, "1", NULL),
		OP(GET, "1", NULL, DISCARD),
	};
	const int errors[] = { 0, 0, -EFAULT, -EMSGSIZE, -EINVAL, 0, 0, -ENOENT };

	ASSERT_EQ(0, put(fd, "1", "2") || put(fd, "2", "3"));
	ASSERT_EQ(ARRAY_SIZE(ops), run_batch(fd, ops, ARRAY_SIZE(ops)));
	EXPECT_STREQ("3", value);
	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		EXPECT_EQ(errors[i], ops[i].result.error);
}

TEST_HARNESS_MAIN
