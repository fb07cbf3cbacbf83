// SPDX-License-Identifier: GPL-2.0
#include "dev/dev.h"

/* Writes a &struct lrucache_record and its key. Returns the size, or -ERANGE if over @room. */
ssize_t lrucache_record_to_user(void __user *to, size_t room, const struct lrucache_facts *facts,
				const void *key)
{
	size_t used = sizeof(struct lrucache_record) + facts->key_len;
	struct lrucache_record record = {
		.size = ALIGN(used, 8),
		.key_offset = sizeof(record),
		.key_len = facts->key_len,
		.value_len = facts->value_len,
		.cause = facts->cause,
		.version = facts->version,
		.ttl_ns = facts->ttl,
		.idle_ns = facts->idle,
		.score = facts->score,
	};

	if (record.size > room)
		return -ERANGE;
	if (facts->queue)
		strscpy_pad(record.queue, facts->queue, sizeof(record.queue));
	if (copy_to_user(to, &record, sizeof(record)) ||
	    copy_to_user(to + sizeof(record), key, facts->key_len) ||
	    clear_user(to + used, record.size - used))
		return -EFAULT;
	return record.size;
}
