// SPDX-License-Identifier: MIT
/* memcached with its default settings, through its text protocol. */
#include "daemon.h"

static struct store *memcached_open(const struct contender *self, const struct limits *limits)
{
	/* 2 MiB hold about as many entries as the base case has. */
	const char *const argv[] = {
		"memcached", "-s", self->name, "-u", "root", "-m", limits->evicts ? "2" : "4096",
		NULL
	};

	return daemon_start(self, argv);
}

static void send_get(struct daemon *daemon, const struct item *items, size_t count)
{
	add_text(daemon, "get");
	for (size_t i = 0; i < count; i++) {
		add_text(daemon, " ");
		add_bytes(daemon, items[i].key, KEY_LEN);
	}
	add_text(daemon, "\r\n");
	send_request(daemon);
}

static long take_entry(struct daemon *daemon, const struct item *item, char *buffer, size_t size)
{
	if (!take_text(daemon, "VALUE "))
		return MISS;
	if (!take_bytes(daemon, item->key, KEY_LEN))
		unexpected_reply(daemon);
	expect_text(daemon, " 0 ");
	return take_value(daemon, buffer, size);
}

static long memcached_get(struct store *store, const struct item *item, char *buffer)
{
	struct daemon *daemon = (struct daemon *)store;
	long len;

	send_get(daemon, item, 1);
	len = take_entry(daemon, item, buffer, VALUE_MAX);
	expect_text(daemon, "END\r\n");
	return len;
}

static void memcached_get_many(struct store *store, const struct item *items,
			       struct answers *answers)
{
	struct daemon *daemon = (struct daemon *)store;

	send_get(daemon, items, BATCH);
	for (size_t i = 0; i < BATCH; i++)
		answers->len[i] = take_entry(daemon, &items[i], answers->value[i],
					     sizeof(answers->value[i]));
	expect_text(daemon, "END\r\n");
}

static void memcached_put_many(struct store *store, const struct item *items, size_t count)
{
	struct daemon *daemon = (struct daemon *)store;

	for (size_t i = 0; i < count; i++) {
		add_text(daemon, "set ");
		add_bytes(daemon, items[i].key, KEY_LEN);
		add_text(daemon, " 0 0 ");
		add_number(daemon, items[i].len);
		if (i + 1 < count)
			add_text(daemon, " noreply");
		add_text(daemon, "\r\n");
		add_bytes(daemon, items[i].value, items[i].len);
		add_text(daemon, "\r\n");
	}
	send_request(daemon);
	expect_text(daemon, "STORED\r\n");
}

static void memcached_put(struct store *store, const struct item *item)
{
	memcached_put_many(store, item, 1);
}

const struct contender memcached_ops = {
	.name = "memcached",
	.open = memcached_open,
	.close = daemon_close,
	.attach = daemon_attach,
	.get = memcached_get,
	.put = memcached_put,
	.get_many = memcached_get_many,
	.put_many = memcached_put_many,
	.pause = daemon_pause,
	.resident = daemon_resident,
};
