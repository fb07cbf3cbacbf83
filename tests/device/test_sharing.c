// SPDX-License-Identifier: MIT
/* Many processes on one descriptor, some of them slow or killed. */
#include "harness.h"

static void put_four(int fd, int index)
{
	require(put_many(fd, format("%d-", index), 4) == 4);
}

TEST(cache_below_its_limits_keeps_keys_from_every_cpu)
{
	int fd = new_cache(.capacity = 256);

	EXPECT_TRUE(race(put_four, fd, 4));
	for (int i = 0; i < 4; i++)
		EXPECT_EQ(4, count_present(fd, format("%d-", i), 0, 4));
}

static void use_own_key(int fd, int index)
{
	char *key = format("process %d", index);

	for (unsigned int i = 0; i < scaled(4000); i++) {
		char *value = format("%d:%u", index, i);

		require(!put(fd, key, value));
		require(!strcmp(value, get(fd, key)));
	}
}

TEST(parent_and_children_get_their_own_answers)
{
	int fd = new_cache();
	pid_t children[3];

	for (int i = 0; i < 3; i++) {
		run_on_cpu(i + 1);
		children[i] = spawn(use_own_key, fd, i);
	}
	run_on_cpu(0);
	use_own_key(fd, 3);
	for (int i = 0; i < 3; i++)
		EXPECT_TRUE(passed(children[i]));
	EXPECT_EQ(4 * scaled(4000), stats(fd).hits);
}

static void grow_or_read(int fd, int index)
{
	unsigned int count = scaled(30000);

	if (index) {
		put_many(fd, "growth", count);
		require(!flush(fd, "growth"));
		return;
	}
	while (stats(fd).deletes < count)
		require(run_many(fd, "k", 0, 200, OP(GET, NULL, NULL)) == 200);
}

TEST(stored_key_never_misses_while_the_index_is_resized)
{
	int fd = new_cache();

	put_many(fd, "k", 200);
	EXPECT_TRUE(race(grow_or_read, fd, 2));
}

/* A value is one byte repeated, and that byte gives its length, so a torn one shows. */
static void random_operation(int fd, unsigned int *seed)
{
	unsigned char key = rand_r(seed) % 64, byte = rand_r(seed), value[255 * 20];
	struct lrucache_op op = { .key = addr(&key), .key_len = 1 };
	struct lrucache_result result;
	int choice = rand_r(seed) % 8;

	op.code = choice < 3 ? LRUCACHE_OP_GET : choice < 6 ? LRUCACHE_OP_PUT :
		  choice < 7 ? LRUCACHE_OP_DELETE : LRUCACHE_OP_TOUCH;
	if (op.code == LRUCACHE_OP_GET || op.code == LRUCACHE_OP_PUT) {
		op.value = addr(value);
		op.value_size = op.code == LRUCACHE_OP_GET ? sizeof(value) : byte * 20;
		memset(value, byte, op.value_size);
	}
	if (op.code == LRUCACHE_OP_PUT || op.code == LRUCACHE_OP_TOUCH)
		op.ttl_ns = byte % 4 * MS;
	result = run(fd, op);
	require(!result.error || (result.error == -ENOENT && op.code != LRUCACHE_OP_PUT));
	if (op.code == LRUCACHE_OP_GET && result.value_len)
		require(result.value_len == value[0] * 20 &&
			!memcmp(value, value + 1, result.value_len - 1));
}

static void work_while_limits_change(int fd, int index)
{
	unsigned int seed = index;

	for (unsigned int i = 1; i <= scaled(20000); i++) {
		random_operation(fd, &seed);
		if (i % 100 == 0)
			require(!configure(fd, .capacity = 1 + rand_r(&seed) % 64,
					   .max_bytes = (32 + rand_r(&seed) % 96) * KIB));
	}
}

static bool counters_add_up(int fd)
{
	struct lrucache_stats all = stats(fd);

	return all.entries ==
	       all.inserts - all.deletes - all.evictions - all.expirations - all.reclaims;
}

TEST(values_stay_whole_while_limits_change)
{
	int fd = new_cache();

	EXPECT_TRUE(race(work_while_limits_change, fd, 4));
	EXPECT_TRUE(eventually(counters_add_up(fd)));
	EXPECT_GE(config_of(fd).capacity, stats(fd).entries);
	EXPECT_GE(config_of(fd).max_bytes, stats(fd).bytes);
}

static void work_for_ever(int fd, int index)
{
	unsigned int seed = index;

	run_on_cpu(1);
	for (;;)
		random_operation(fd, &seed);
}

TEST(clients_killed_at_random_moments_go_unnoticed)
{
	int fd = new_cache(.capacity = 32);
	unsigned int seed = 0;

	run_on_cpu(0);
	for (int round = 1; round <= 10; round++) {
		__u64 inserts = stats(fd).inserts;
		pid_t victim = spawn(work_for_ever, fd, round);

		ASSERT_TRUE(eventually(stats(fd).inserts > inserts));
		for (int i = 0; i < 50; i++)
			random_operation(fd, &seed);
		kill_child(victim);
	}
	EXPECT_EQ(0, flush(fd, ""));
	EXPECT_TRUE(eventually(counters_add_up(fd) && !stats(fd).entries));
}

static void die_in_a_call(int fd, int code)
{
	struct lrucache_op op = { .value = addr(stalling_memory()), .value_size = 100 };

	op = make_op(code, "a", NULL, op);
	stall(fd, LRUCACHE_IOC_OP, &op);
	kill(getpid(), SIGKILL);
}

static bool dies_in_a_call(int fd, int code)
{
	pid_t victim = spawn(die_in_a_call, fd, code);
	int status;

	return waitpid(victim, &status, 0) == victim && WIFSIGNALED(status) &&
	       WTERMSIG(status) == SIGKILL;
}

TEST(client_killed_in_the_middle_of_a_call_changes_nothing)
{
	int fd = new_cache(.capacity = 2);

	put_each(fd, "a b");
	EXPECT_UNCHANGED(fd, true, dies_in_a_call(fd, LRUCACHE_OP_PUT));
	EXPECT_UNCHANGED(fd, true, dies_in_a_call(fd, LRUCACHE_OP_GET));
	put_each(fd, "c d");
	EXPECT_STREQ("d c", order(fd));
}

TEST(slow_get_holds_up_nobody_and_returns_a_whole_value)
{
	char *buffer = stalling_memory();
	struct lrucache_op slow = OP(GET, "key", NULL, .value = addr(buffer), .value_size = 100);
	int fd = new_cache(.capacity = 10);

	put(fd, "key", "the first value");
	stall(fd, LRUCACHE_IOC_OP, &slow);
	EXPECT_EQ(0, put(fd, "key", "second"));
	EXPECT_EQ(0, flush(fd, ""));
	EXPECT_EQ(500, put_many(fd, "k", 500, ZEROS(15)));
	EXPECT_EQ(0, put(fd, "key", "last"));
	ASSERT_EQ(0, resume(""));
	EXPECT_STREQ(slow.result.version == 1 ? "the first value" : "last",
		     format("%.*s", slow.result.value_len, buffer));
}

TEST_HARNESS_MAIN
