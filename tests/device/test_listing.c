// SPDX-License-Identifier: MIT
/* Listing keys and their order, and flushing by prefix. */
#include "harness.h"

#define LIST(...) { .buffer = addr(scratch), .size = LRUCACHE_RECORD_MAX, __VA_ARGS__ }

/* Walks all the keys; whether those that are "k" and a number below @count came once each. */
static bool lists_each_once(int fd, struct lrucache_list list, unsigned int count)
{
	bool *seen = calloc(count, sizeof(*seen));
	unsigned int found = 0;

	do {
		unsigned int records = 0;

		require(!call(fd, LRUCACHE_IOC_KEYS, &list));
		require(list.used <= list.size && (!list.limit || list.count <= list.limit));
		for_each_record(scratch, list.used) {
			char *key = key_of(record);
			unsigned int number = atoi(key + 1);

			records++;
			require(!list.prefix_len || *key == 'k');
			if (*key != 'k')
				continue;
			require(number < count && !seen[number]);
			seen[number] = true;
			found++;
		}
		require(records == list.count);
	} while (list.more);
	return found == count;
}

TEST(keys_lists_every_key_once_and_changes_nothing)
{
	struct lrucache_list list = LIST(), one_by_one = LIST(.limit = 1);
	int fd = new_cache();

	EXPECT_TRUE(lists_each_once(fd, list, 0));
	put_many(fd, "k", 100);
	EXPECT_UNCHANGED(fd, true, lists_each_once(fd, one_by_one, 100));
	put_many(fd, "k", scaled(20000));
	EXPECT_TRUE(lists_each_once(fd, list, scaled(20000)));
}

TEST(keys_selects_by_prefix_and_leaves_out_the_expired)
{
	struct lrucache_list list = LIST(.prefix = addr("k"), .prefix_len = 1);
	int fd = new_cache();

	put_many(fd, "other-k", 300);
	put_many(fd, "k", 30);
	put(fd, "k30", "", .ttl_ns = MS);
	pass_time(2 * MS);
	EXPECT_TRUE(lists_each_once(fd, list, 30));
}

TEST(smallest_buffer_holds_a_record_with_the_longest_key)
{
	const struct lrucache_record *record = (void *)scratch;
	char *key = format("%0*d", LRUCACHE_KEY_MAX, 7);
	struct lrucache_list list = LIST(.prefix = addr(key), .prefix_len = LRUCACHE_KEY_MAX);
	int fd = new_cache();

	put(fd, key, "abc", .idle_ns = HOUR);
	do {
		ASSERT_EQ(0, call(fd, LRUCACHE_IOC_KEYS, &list));
	} while (!list.count && list.more);
	ASSERT_EQ(1, list.count);
	EXPECT_EQ(list.used, record->size);
	EXPECT_EQ(0, record->size % 8);
	EXPECT_STREQ(key, key_of(record));
	EXPECT_EQ(3, record->value_len);
	EXPECT_EQ(1, record->version);
	EXPECT_EQ(HOUR, record->idle_ns);
}

TEST(order_stops_at_the_limit_or_the_end_of_the_buffer)
{
	struct lrucache_list limited = LIST(.limit = 2), full = LIST();
	int fd = new_cache(), next = 199;

	put_many(fd, "k", 200);
	EXPECT_UNCHANGED(fd, 0, call(fd, LRUCACHE_IOC_ORDER, &limited));
	EXPECT_EQ(2, limited.count);
	EXPECT_EQ(1, limited.more);
	ASSERT_EQ(0, call(fd, LRUCACHE_IOC_ORDER, &full));
	EXPECT_EQ(1, full.more);
	EXPECT_GE(full.size, full.used);
	EXPECT_LT(full.size - 100, full.used);
	for_each_record(scratch, full.used)
		EXPECT_STREQ(format("k%d", next--), key_of(record));
	EXPECT_EQ(199 - next, full.count);
}

TEST(bad_request_for_a_listing_is_refused)
{
	const struct {
		struct lrucache_list list;
		unsigned long request;
		int error;
	} bad[] = {
		{ LIST(.flags = 1), LRUCACHE_IOC_KEYS, -EINVAL },
		{ LIST(.reserved = 1), LRUCACHE_IOC_KEYS, -EINVAL },
		{ { addr(scratch), LRUCACHE_RECORD_MAX - 1 }, LRUCACHE_IOC_KEYS, -EINVAL },
		{ { addr(bad_address()), LRUCACHE_RECORD_MAX }, LRUCACHE_IOC_KEYS, -EFAULT },
		{ LIST(.prefix = addr(bad_address()), .prefix_len = 1), LRUCACHE_IOC_KEYS,
		  -EFAULT },
		{ LIST(.prefix = addr(zeros), .prefix_len = LRUCACHE_KEY_MAX + 1),
		  LRUCACHE_IOC_KEYS, -EMSGSIZE },
		{ LIST(.flags = 1), LRUCACHE_IOC_ORDER, -EINVAL },
		{ LIST(.cursor = 1), LRUCACHE_IOC_ORDER, -EINVAL },
		{ LIST(.prefix = addr("a"), .prefix_len = 1), LRUCACHE_IOC_ORDER, -EINVAL },
		{ { addr(scratch), LRUCACHE_RECORD_MAX - 1 }, LRUCACHE_IOC_ORDER, -EINVAL },
		{ { addr(bad_address()), LRUCACHE_RECORD_MAX }, LRUCACHE_IOC_ORDER, -EFAULT },
	};
	int fd = new_cache();

	put_each(fd, "a b");
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_UNCHANGED(fd, bad[i].error, call(fd, bad[i].request, &bad[i].list));
}

/* Makes the index grow and shrink, and replaces the entries that the walk must find. */
static void churn(int fd, int lasting)
{
	run_on_cpu(1);
	for (;;) {
		put_many(fd, "churn", 4 * lasting);
		put_many(fd, "k", lasting);
		run_many(fd, "churn", 0, 4 * lasting, OP(DELETE, NULL, NULL));
	}
}

TEST(keys_that_stay_are_listed_once_while_others_come_and_go)
{
	unsigned int lasting = on_debug_kernel() ? 400 : 2000;
	struct lrucache_list list = LIST(.limit = 16);
	int fd = new_cache();
	pid_t child;

	put_many(fd, "k", lasting);
	child = spawn(churn, fd, lasting);
	run_on_cpu(0);
	do {
		ASSERT_TRUE(lists_each_once(fd, list, lasting));
	} while (stats(fd).deletes < 3 * 4 * lasting);
	kill_child(child);
}

static void stall_a_listing(int fd, int by_order)
{
	struct lrucache_list list = { addr(stalling_memory()), LRUCACHE_RECORD_MAX };

	put_many(fd, "k", 200);
	stall(fd, by_order ? LRUCACHE_IOC_ORDER : LRUCACHE_IOC_KEYS, &list);
	require(!flush(fd, ""));
	require(put_many(fd, "new", 1000) == 1000);
	require(lists_each_once(fd, (struct lrucache_list)LIST(), 0));
	require(!configure(fd, .capacity = 1));
	require(!strcmp(order(fd), "new999"));
	require(!resume(""));
}

TEST(nobody_waits_for_a_stalled_listing)
{
	EXPECT_TRUE(passed(spawn(stall_a_listing, new_cache(), false)));
	EXPECT_TRUE(passed(spawn(stall_a_listing, new_cache(), true)));
}

TEST(flush_removes_keys_with_the_prefix)
{
	int fd = new_cache();

	put_each(fd, "a ab abc b ba cab");
	EXPECT_UNCHANGED(fd, 0, flush(fd, "abcd"));
	EXPECT_UNCHANGED(fd, -EMSGSIZE, flush(fd, format("%0*d", LRUCACHE_KEY_MAX + 1, 0)));
	EXPECT_EQ(0, flush(fd, "ab"));
	EXPECT_STREQ("cab ba b a", order(fd));
	EXPECT_EQ(0, flush(fd, ""));
	EXPECT_STREQ("", order(fd));
	EXPECT_EQ(6, stats(fd).deletes);
}

static void flush_all(int fd, int cpu)
{
	run_on_cpu(cpu);
	require(!flush(fd, ""));
}

TEST(others_go_on_during_a_large_flush_and_their_puts_stay)
{
	unsigned int count = on_debug_kernel() ? 20000 : 1000000, late = 0;
	int fd = new_cache(.max_bytes = 256 * MIB);
	pid_t flusher;

	ASSERT_EQ(count, put_many(fd, "k", count));
	flusher = spawn(flush_all, fd, 1);
	run_on_cpu(0);
	ASSERT_TRUE(eventually(stats(fd).deletes > 0));
	do {
		char *key = format("late%u", late++);

		ASSERT_EQ(0, put(fd, key, "stays"));
		ASSERT_STREQ("stays", get(fd, key));
		pass_time(MS);
	} while (stats(fd).deletes < count);
	EXPECT_TRUE(passed(flusher));
	/* A second round means that the first ended before the flush did. */
	EXPECT_LT(1, late);
	EXPECT_EQ(late, count_present(fd, "late", 0, late));
	EXPECT_EQ(late, stats(fd).entries);
}

TEST_HARNESS_MAIN
