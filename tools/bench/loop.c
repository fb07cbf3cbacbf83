// SPDX-License-Identifier: MIT
/*
 * The measured loops, the same for every contender. Their instructions count
 * against it, so they check only an answer's length and its first eight bytes,
 * which differ from key to key. verify() compares whole values.
 */
#include <err.h>
#include <stdalign.h>
#include <stdnoreturn.h>
#include <string.h>

#include "bench.h"

static alignas(64) char buffer[VALUE_MAX];

static noreturn void reject(struct store *store, const struct item *item)
{
	errx(1, "%s gave a wrong answer for %.*s", store->ops->name, item->key_len, item->key);
}

static inline void check(struct store *store, const struct item *item, const char *value, long len)
{
	if (len != item->len || memcmp(value, item->value, 8))
		reject(store, item);
}

void loop_get(struct store *store, const struct item *items, size_t count)
{
	const typeof(store->ops->get) get = store->ops->get;

	for (const struct item *item = items; item < items + count; item++)
		check(store, item, buffer, get(store, item, buffer));
}

void loop_miss(struct store *store, const struct item *items, size_t count)
{
	const typeof(store->ops->get) get = store->ops->get;

	for (const struct item *item = items; item < items + count; item++)
		if (get(store, item, buffer) != MISS)
			reject(store, item);
}

static inline void put_each(struct store *store, const struct item *items, size_t count,
			    typeof(store->ops->put) put)
{
	for (const struct item *item = items; item < items + count; item++)
		put(store, item);
}

void loop_put(struct store *store, const struct item *items, size_t count)
{
	put_each(store, items, count, store->ops->put);
}

void loop_put_ttl(struct store *store, const struct item *items, size_t count)
{
	put_each(store, items, count, store->ops->put_ttl);
}

void loop_mix(struct store *store, const struct item *items, size_t count)
{
	const struct contender *ops = store->ops;

	for (const struct item *item = items; item < items + count; item++) {
		if (item->put)
			ops->put(store, item);
		else
			check(store, item, buffer, ops->get(store, item, buffer));
	}
}

void loop_batch_get(struct store *store, const struct item *items, size_t count)
{
	static struct answers answers;

	for (const struct item *batch = items; batch < items + count; batch += BATCH) {
		store->ops->get_many(store, batch, &answers);
		for (size_t i = 0; i < BATCH; i++)
			check(store, &batch[i], answers.value[i], answers.len[i]);
	}
}

bool loop_writes(loop_fn *loop)
{
	return loop == loop_put || loop == loop_put_ttl || loop == loop_mix;
}
