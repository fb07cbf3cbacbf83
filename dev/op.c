// SPDX-License-Identifier: GPL-2.0
/*
 * Operations on one key, alone or in a batch.
 *
 * A change cannot be taken back when its result turns out to be unwritable. So
 * success is written first, and corrected if the operation is then refused.
 */
#include <linux/nospec.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "dev/dev.h"

#define CONDITIONS	(LRUCACHE_IF_ABSENT | LRUCACHE_IF_PRESENT | LRUCACHE_IF_VERSION)

/* The optional fields of an op. */
enum {
	VALUE = BIT(0),
	LIFE = BIT(1),
	NUMBER = BIT(2),
};

static int reply(struct lrucache_request *request, int error, u32 value_len, u64 version)
{
	struct lrucache_result result = { error, value_len, { version } };

	if (copy_to_user(request->result, &result, sizeof(result)))
		return -EFAULT;
	request->op.result.error = error;
	return 0;
}

static int reply_too_small(struct lrucache_request *request, u32 needed)
{
	return reply(request, -ERANGE, needed, 0) ?: -ERANGE;
}

int lrucache_request_take(void *arg, const void *value, u32 len, u64 version)
{
	struct lrucache_request *request = arg;

	if (!value)
		return reply(request, -ENOENT, 0, 0);
	if (len > request->op.value_size)
		return reply_too_small(request, len);
	if (copy_to_user(u64_to_user_ptr(request->op.value), value, len))
		return -EFAULT;
	return reply(request, 0, len, version);
}

static struct lrucache_life life_of(const struct lrucache_op *op)
{
	return (struct lrucache_life){ op->ttl_ns, op->idle_ns };
}

static struct lrucache_condition condition_of(const struct lrucache_op *op)
{
	return (struct lrucache_condition){ op->flags, op->if_version };
}

static int op_get(struct lrucache *cache, struct lrucache_request *request)
{
	return lrucache_get(cache, &request->key, request->op.flags & LRUCACHE_PEEK,
			    lrucache_request_take, request);
}

static int op_put(struct lrucache *cache, struct lrucache_request *request)
{
	const struct lrucache_op *op = &request->op;
	struct lrucache_value value = {
		.data = USER_SOCKPTR(u64_to_user_ptr(op->value)),
		.len = op->value_size,
		.life = life_of(op),
	};

	return reply(request, 0, 0, 0) ?:
	       lrucache_put(cache, &request->key, &value, condition_of(op));
}

static int op_delete(struct lrucache *cache, struct lrucache_request *request)
{
	return reply(request, 0, 0, 0) ?:
	       lrucache_delete(cache, &request->key, condition_of(&request->op));
}

static int op_touch(struct lrucache *cache, struct lrucache_request *request)
{
	return reply(request, 0, 0, 0) ?:
	       lrucache_touch(cache, &request->key, life_of(&request->op));
}

static int reply_sum(void *request, s64 sum)
{
	return reply(request, 0, 0, sum);
}

static int op_incr(struct lrucache *cache, struct lrucache_request *request)
{
	return lrucache_incr(cache, &request->key, request->op.delta, life_of(&request->op),
			     reply_sum, request);
}

static int op_info(struct lrucache *cache, struct lrucache_request *request)
{
	struct lrucache_facts facts;
	ssize_t size;
	int err;

	err = lrucache_info(cache, &request->key, &facts);
	if (err)
		return err;
	facts.key_len = 0;
	size = lrucache_record_to_user(u64_to_user_ptr(request->op.value), request->op.value_size,
				       &facts, NULL);
	if (size == -ERANGE)
		return reply_too_small(request, sizeof(struct lrucache_record));
	return size < 0 ? size : reply(request, 0, size, 0);
}

static const struct operation {
	int (*run)(struct lrucache *cache, struct lrucache_request *request);
	fmode_t mode;
	u16 fields;
	u16 flags;
} operations[] = {
	[LRUCACHE_OP_GET] =	{ op_get,	FMODE_READ,	VALUE, LRUCACHE_PEEK },
	[LRUCACHE_OP_PUT] =	{ op_put,	FMODE_WRITE,	VALUE | LIFE, CONDITIONS },
	[LRUCACHE_OP_DELETE] =	{ op_delete,	FMODE_WRITE,	0, LRUCACHE_IF_VERSION },
	[LRUCACHE_OP_TOUCH] =	{ op_touch,	FMODE_WRITE,	LIFE },
	[LRUCACHE_OP_INCR] =	{ op_incr,	FMODE_READ | FMODE_WRITE, LIFE | NUMBER },
	[LRUCACHE_OP_INFO] =	{ op_info,	FMODE_READ,	VALUE },
};

static const struct operation *operation_of(const struct lrucache_op *op)
{
	return &operations[array_index_nospec(op->code, ARRAY_SIZE(operations))];
}

static int check(const struct file *file, const struct lrucache_op *op)
{
	const struct operation *operation;

	if (!op->code || op->code >= ARRAY_SIZE(operations) || op->reserved)
		return -EINVAL;
	operation = operation_of(op);
	if (op->flags && ((op->flags & ~operation->flags) || !is_power_of_2(op->flags)))
		return -EINVAL;
	if (!(operation->fields & VALUE) && (op->value || op->value_size))
		return -EINVAL;
	if ((op->ttl_ns | op->idle_ns) && !(operation->fields & LIFE))
		return -EINVAL;
	if (op->delta && !(operation->fields & NUMBER) && op->flags != LRUCACHE_IF_VERSION)
		return -EINVAL;
	if (!op->key_len)
		return -EINVAL;
	if (op->key_len > LRUCACHE_KEY_MAX)
		return -EMSGSIZE;
	return operation->mode & ~file->f_mode ? -EBADF : 0;
}

/* Checks the op and reads its key. lrucache_request_end() must follow, whatever the result. */
int lrucache_request_begin(struct file *file, struct lrucache_request *request)
{
	const void __user *from = u64_to_user_ptr(request->op.key);
	u32 len = request->op.key_len;
	void *key = request->short_key;
	int err;

	request->op.result.error = 0;
	request->key.data = key;
	err = check(file, &request->op);
	if (err)
		return err;
	if (len > sizeof(request->short_key)) {
		key = memdup_user(from, len);
		if (IS_ERR(key))
			return PTR_ERR(key);
	} else if (copy_from_user(key, from, len)) {
		return -EFAULT;
	}
	lrucache_key_init(file->private_data, &request->key, key, len);
	return 0;
}

/* Makes @err the result, unless it is already. Fails if that cannot be written. */
int lrucache_request_end(struct lrucache_request *request, int err)
{
	if (request->key.data != request->short_key)
		kfree(request->key.data);
	return err == request->op.result.error ? 0 : reply(request, err, 0, 0);
}

/* Fails only if the op at @from is left without a result. */
static int run(struct file *file, struct lrucache_request *request, struct lrucache_op __user *from,
	       size_t size)
{
	int err = copy_struct_from_user(&request->op, sizeof(request->op), from, size);

	if (err)
		return err;
	request->result = &from->result;
	err = lrucache_request_begin(file, request) ?:
	      operation_of(&request->op)->run(file->private_data, request);
	return lrucache_request_end(request, err);
}

long lrucache_ioctl_op(struct file *file, void __user *arg, size_t size)
{
	struct lrucache_request request;

	return run(file, &request, arg, size) ?: request.op.result.error;
}

long lrucache_ioctl_batch(struct file *file, void __user *arg, size_t size)
{
	struct lrucache_request request;
	struct lrucache_batch batch;
	void __user *op;
	u32 done;
	int err;

	err = copy_struct_from_user(&batch, sizeof(batch), arg, size);
	if (err)
		return err;
	if (batch.flags || batch.op_size < sizeof(struct lrucache_op))
		return -EINVAL;
	if (batch.op_size > _IOC_SIZEMASK)
		return -E2BIG;
	if (batch.count > LRUCACHE_BATCH_MAX)
		return -EMSGSIZE;

	op = u64_to_user_ptr(batch.ops);
	for (done = 0; done < batch.count; done++, op += batch.op_size) {
		err = run(file, &request, op, batch.op_size);
		if (err)
			return done ? (long)done : err;
		/* 1024 values of 64 MiB take a while. */
		if (unlikely(fatal_signal_pending(current)))
			return done + 1;
		cond_resched();
	}
	return done;
}
