// SPDX-License-Identifier: MIT
/* Get-or-fill. A lease never reaches Python, so no exception can leave one open. */
#include "native.h"

#include <sys/queue.h>

#define NSEC_PER_SEC	1000000000ULL

/* A holder that dies gives up its lease at once, so this bounds only a live, slow one. */
#define LEASE_NS	(24 * 3600 * NSEC_PER_SEC)

/* A call in progress. It is on the heap because greenlets move their stacks. */
struct claim {
	LIST_ENTRY(claim) link;
	unsigned long thread;
	struct key key;
	unsigned long long ttl, idle, timeout;
	int lease;		/* or -1 */
};

/* Guarded by the GIL. */
static LIST_HEAD(, claim) claims;

/* In a forked child, whose copy of a lease would outlast the parent's failure or death. */
void disown_leases(void)
{
	for (struct claim *claim = LIST_FIRST(&claims); claim; claim = LIST_NEXT(claim, link)) {
		if (claim->lease >= 0)
			close(claim->lease);
		claim->lease = -1;
	}
}

static bool would_wait_for_itself(const struct claim *inner)
{
	for (struct claim *claim = LIST_FIRST(&claims); claim; claim = LIST_NEXT(claim, link))
		if (claim->lease >= 0 && claim->thread == inner->thread &&
		    claim->key.len == inner->key.len &&
		    !memcmp(claim->key.data, inner->key.data, inner->key.len))
			return true;
	return false;
}

static uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_BOOTTIME, &time);
	return time.tv_sec * NSEC_PER_SEC + time.tv_nsec;
}

static ssize_t ask(struct handle *self, struct claim *claim, uint64_t timeout, void **value)
{
	return lrucache_fetch(self->cache, claim->key.data, claim->key.len, timeout, LEASE_NS,
			      value, &claim->lease);
}

/* As ask(), but runs signal handlers. -EINTR means that an exception is set. */
static ssize_t wait_for_fill(struct handle *self, struct claim *claim, void **value)
{
	uint64_t start = now(), left = claim->timeout;
	ssize_t len;

	do {
		PyThreadState *thread = PyErr_CheckSignals() ? NULL : enter(self);

		if (!thread)
			return -EINTR;
		if (left != LRUCACHE_FOREVER) {
			uint64_t spent = now() - start;

			left = spent < claim->timeout ? claim->timeout - spent : 0;
		}
		len = ask(self, claim, left, value);
		leave(self, thread);
	} while (len == -EINTR);
	return len;
}

/* The caller has its value whether or not the cache takes it, so refusals are ignored. */
static void store(struct handle *self, const struct claim *claim, PyObject *bytes, bool leased)
{
	const struct lrucache_put_options options = {
		.flags = LRUCACHE_IF_ABSENT,
		.ttl_ns = claim->ttl,
		.idle_ns = claim->idle,
	};
	const char *value = PyBytes_AS_STRING(bytes);
	size_t len = PyBytes_GET_SIZE(bytes);
	PyThreadState *thread;

	if (!self->open)
		return;
	thread = enter(self);
	if (!leased)
		lrucache_put_with(self->cache, claim->key.data, claim->key.len, value, len,
				  &options, sizeof(options));
	else if (claim->lease >= 0)
		lrucache_fill(claim->lease, value, len, claim->ttl, claim->idle);
	leave(self, thread);
}

static PyObject *compute(PyObject *function)
{
	PyObject *value = PyObject_CallNoArgs(function);

	if (!value)
		return NULL;
	if (PyObject_CheckBuffer(value))
		Py_SETREF(value, PyBytes_FromObject(value));
	else
		Py_SETREF(value, PyErr_Format(PyExc_TypeError,
					      "the function must return bytes, not %s",
					      Py_TYPE(value)->tp_name));
	return value;
}

static PyObject *get_or_fill(struct handle *self, struct claim *claim, PyObject *function)
{
	PyObject *bytes;
	void *value;
	ssize_t len;

	len = ask(self, claim, 0, &value);
	if (len == -ETIMEDOUT) {
		if (would_wait_for_itself(claim))
			return compute(function);
		len = wait_for_fill(self, claim, &value);
	}
	if (len >= 0)
		return take_bytes(value, len);
	/* Deep recursion can use up leases or descriptors, and must still be memoised. */
	if (len != -ENOENT && len != -EBUSY && len != -EMFILE)
		return PyErr_Occurred() ? NULL : fail(self, len);
	bytes = compute(function);
	if (bytes)
		store(self, claim, bytes, len == -ENOENT);
	return bytes;
}

PyObject *fetch(struct handle *self, PyObject *args)
{
	struct claim *claim = PyMem_Malloc(sizeof(*claim));
	PyObject *function, *value = NULL;

	if (!claim)
		return PyErr_NoMemory();
	if (PyArg_ParseTuple(args, "O&OKKK", to_key, &claim->key, &function, &claim->ttl,
			     &claim->idle, &claim->timeout) && check_open(self)) {
		claim->thread = PyThread_get_thread_ident();
		claim->lease = -1;
		LIST_INSERT_HEAD(&claims, claim, link);
		value = get_or_fill(self, claim, function);
		LIST_REMOVE(claim, link);
		if (claim->lease >= 0)
			close(claim->lease);
	}
	PyMem_Free(claim);
	return value;
}
