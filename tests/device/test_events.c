// SPDX-License-Identifier: MIT
/* The stream of removals, and the tracepoints. */
#include <poll.h>

#include "named.h"

static int listen_to(int fd)
{
	int listener = watch(fd);

	require(listener >= 0 && !fcntl(listener, F_SETFL, O_NONBLOCK));
	return listener;
}

static int read_events(int listener, size_t size)
{
	ssize_t used = read(listener, scratch, size);

	return used < 0 ? -errno : used;
}

/* What is queued, as "cause:key" with a space after each. */
static char *events(int listener)
{
	static const char *const causes[] = {
		[LRUCACHE_EVICTED] = "evicted", [LRUCACHE_EXPIRED] = "expired",
		[LRUCACHE_DELETED] = "deleted", [LRUCACHE_RECLAIMED] = "reclaimed",
		[LRUCACHE_LOST] = "lost",
	};
	char *text = "";
	int used;

	while ((used = read_events(listener, LRUCACHE_RECORD_MAX)) > 0) {
		for_each_record(scratch, used)
			text = format("%s%s:%s ", text, causes[record->cause], key_of(record));
	}
	return text;
}

static int poll_for(int listener, int timeout_ms)
{
	struct pollfd request = { .fd = listener, .events = POLLIN };

	require(poll(&request, 1, timeout_ms) >= 0);
	return request.revents;
}

TEST(each_removal_is_reported_with_its_cause)
{
	int fd = new_cache(.capacity = 3), listener = listen_to(fd);

	put_each(fd, "a b b c d");
	del(fd, "c");
	flush(fd, "b");
	put(fd, "e", "", .ttl_ns = MS);
	ASSERT_TRUE(eventually(stats(fd).expirations == 1));
	put_each(fd, "f");
	configure(fd, .capacity = 1);
	EXPECT_STREQ("evicted:a deleted:c deleted:b expired:e evicted:d ", events(listener));
}

TEST(event_describes_the_entry)
{
	const struct lrucache_record *record = (void *)scratch;
	char *key = format("%0*d", LRUCACHE_KEY_MAX, 7);
	int fd = new_cache(), listener = listen_to(fd), used;

	put(fd, key, "first");
	put(fd, key, "abc");
	del(fd, key);
	EXPECT_EQ(-EINVAL, read_events(listener, LRUCACHE_RECORD_MAX - 1));
	used = read_events(listener, LRUCACHE_RECORD_MAX);
	ASSERT_EQ(used, record->size);
	EXPECT_STREQ(key, key_of(record));
	EXPECT_EQ(3, record->value_len);
	EXPECT_EQ(2, record->version);
}

TEST(event_survives_a_read_into_a_bad_buffer)
{
	int fd = new_cache(), listener = listen_to(fd);

	put_each(fd, "a");
	del(fd, "a");
	EXPECT_EQ(-1, read(listener, bad_address(), LRUCACHE_RECORD_MAX));
	EXPECT_EQ(EFAULT, errno);
	EXPECT_STREQ("deleted:a ", events(listener));
}

TEST(every_listener_gets_what_happens_after_it_starts)
{
	int fd = new_cache(.capacity = 1), first = listen_to(fd), second;

	put_each(fd, "a b");
	second = listen_to(fd);
	put_each(fd, "c");
	EXPECT_STREQ("evicted:a evicted:b ", events(first));
	EXPECT_STREQ("evicted:b ", events(second));
}

TEST(poll_says_whether_a_read_would_block)
{
	int fd = new_cache(), listener = listen_to(fd);

	EXPECT_EQ(0, poll_for(listener, 0));
	EXPECT_EQ(-EAGAIN, read_events(listener, LRUCACHE_RECORD_MAX));
	put(fd, "key", "", .ttl_ns = 50 * MS);
	EXPECT_EQ(POLLIN, poll_for(listener, -1));
	EXPECT_STREQ("expired:key ", events(listener));
	EXPECT_EQ(0, poll_for(listener, 0));
}

static void expect_read(int listener, int error)
{
	int used = read_events(listener, LRUCACHE_RECORD_MAX);

	require(error ? used == error : used > 0);
}

TEST_F(named, blocked_read_ends_with_a_removal_or_the_cache)
{
	int listener = watch(self->fd);
	pid_t reader = spawn(expect_read, listener, 0);

	put_each(self->fd, "key");
	ASSERT_TRUE(eventually(is_asleep(reader)));
	del(self->fd, "key");
	EXPECT_TRUE(passed(reader));
	reader = spawn(expect_read, listener, -ENODEV);
	ASSERT_TRUE(eventually(is_asleep(reader)));
	destroy("test");
	EXPECT_TRUE(passed(reader));
}

TEST_F(named, destroyed_cache_hangs_up_after_what_is_queued)
{
	int listener = listen_to(self->fd);

	put_each(self->fd, "a b");
	del(self->fd, "a");
	ASSERT_EQ(0, destroy("test"));
	EXPECT_TRUE(poll_for(listener, 0) & POLLHUP);
	EXPECT_STREQ("deleted:a ", events(listener));
	EXPECT_EQ(-ENODEV, read_events(listener, LRUCACHE_RECORD_MAX));
}

TEST(slow_listener_is_told_how_many_it_lost_and_where)
{
	const int count = 1500;
	int fd = new_cache(.capacity = 1), listener = listen_to(fd), next = 0, lost = 0, used;

	/* Long keys overflow the queue with few calls. */
	for (int i = 0; i <= count; i++)
		ASSERT_EQ(0, put(fd, format("%-3000d", i), ""));
	while ((used = read_events(listener, sizeof(scratch))) > 0) {
		for_each_record(scratch, used) {
			if (record->cause == LRUCACHE_LOST) {
				lost += record->lost;
				next += record->lost;
			} else {
				ASSERT_EQ(next++, atoi(key_of(record)));
			}
		}
	}
	EXPECT_LT(0, lost);
	EXPECT_EQ(count, next);
	put_each(fd, "a b");
	EXPECT_EQ(2, occurrences(events(listener), "evicted:"));
}

TEST(listeners_are_bounded_and_closed_on_exec)
{
	int fd = new_cache(), last;

	for (int i = 0; i < LRUCACHE_LISTENERS_MAX; i++)
		last = listen_to(fd);
	EXPECT_EQ(FD_CLOEXEC, fcntl(last, F_GETFD));
	EXPECT_UNCHANGED(fd, -EBUSY, watch(fd));
	close(last);
	EXPECT_LE(0, watch(fd));
}

#define TRACING "/sys/kernel/tracing/"

TEST(tracepoints_fire_for_hit_miss_put_and_removal)
{
	int fd = new_cache(.capacity = 2);
	char *trace;

	if (access(TRACING "trace", F_OK))
		SKIP(return, "this kernel has no tracing");
	close(open(TRACING "trace", O_WRONLY | O_TRUNC));
	write_file(TRACING "events/lrucache/enable", "1");
	put_each(fd, "a b c c");
	get(fd, "a");
	for (int i = 0; i < 3; i++)
		get(fd, "b");
	del(fd, "b");
	write_file(TRACING "events/lrucache/enable", "0");
	trace = read_file(TRACING "trace");
	EXPECT_EQ(1, occurrences(trace, " lrucache_miss:"));
	EXPECT_EQ(2, occurrences(trace, " lrucache_remove:"));
	EXPECT_EQ(3, occurrences(trace, " lrucache_hit:"));
	EXPECT_EQ(4, occurrences(trace, " lrucache_put:"));
}

TEST_HARNESS_MAIN
