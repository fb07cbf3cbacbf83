// SPDX-License-Identifier: GPL-2.0
/* The operations on one key. store/cache.h has the data model. */
#include <linux/overflow.h>
#include <linux/sched/signal.h>

#include "lru_core.h"
#include "store/trace.h"
#include "store/txn.h"
#include "store/write.h"

#define NUMBER_SIZE	sizeof("-9223372036854775808")
#define NUMBER_DIGITS	19

/* The entry for @key with a reference, or NULL. */
static struct lrucache_entry *pin(struct lrucache *cache, const struct lrucache_key *key)
{
	struct lrucache_entry *entry;

	rcu_read_lock();
	do {
		entry = lrucache_find(cache, key);
	} while (entry && !refcount_inc_not_zero(&entry->refs));
	rcu_read_unlock();
	return entry;
}

static void count_read(struct lrucache *cache, bool hit)
{
	struct lrucache_reads *reads = get_cpu_ptr(cache->reads);

	u64_stats_update_begin(&reads->sync);
	u64_stats_inc(hit ? &reads->hits : &reads->misses);
	u64_stats_update_end(&reads->sync);
	put_cpu_ptr(cache->reads);
}

/* Under RCU. The entry may have left the cache since it was found. */
void lrucache_hit(struct lrucache *cache, const struct lrucache_key *key,
		  struct lrucache_entry *entry)
{
	struct lrucache_policy *policy;

	count_read(cache, true);
	trace_lrucache_hit(cache->name, key, entry->value_len);
	if (entry->timed && lrucache_entry_timer(entry)->idle != KTIME_MAX)
		lrucache_timer_refresh(lrucache_entry_timer(entry), cache->expiry.clock());

	/*
	 * The policy changes only while the cache is empty. So one that is read
	 * after finding an entry, and before seeing it still queued, is its own.
	 */
	smp_rmb();	/* pairs with the entry's publication */
	policy = rcu_dereference(cache->policy);
	smp_rmb();	/* pairs with the policy's publication */
	if (READ_ONCE(entry->queue) < LRUCACHE_POLICY_QUEUES && lrucache_policy_mark(policy, entry))
		return;

	spin_lock(&cache->lock);
	lrucache_promote(cache, entry);
	spin_unlock(&cache->lock);
}

static void count_miss(struct lrucache *cache, const struct lrucache_key *key)
{
	count_read(cache, false);
	trace_lrucache_miss(cache->name, key, 0);
}

/* Holds the entry, so that @copy_out can sleep. Returns -ENOENT without calling it. */
static int read_pinned(struct lrucache *cache, const struct lrucache_key *key, bool peek,
		       lrucache_copy_out_fn *copy_out, void *arg)
{
	struct lrucache_entry *entry = pin(cache, key);
	int err;

	if (!entry)
		return -ENOENT;
	err = copy_out(arg, lrucache_entry_value(entry), entry->value_len, entry->version);
	if (!err && !peek) {
		rcu_read_lock();
		lrucache_hit(cache, key, entry);
		rcu_read_unlock();
	}
	lrucache_entry_put(&cache->allocator, entry);
	return err;
}

/* For a large value, a buffer that is not in memory, and to be sure of a miss. */
int lrucache_get_slow(struct lrucache *cache, const struct lrucache_key *key, bool peek,
		      lrucache_copy_out_fn *copy_out, void *arg)
{
	int err = read_pinned(cache, key, peek, copy_out, arg);

	if (err != -ENOENT)
		return err;
	if (lrucache_absent(cache) == -ENODEV)
		return -ENODEV;
	err = copy_out(arg, NULL, 0, 0);
	if (!err && !peek)
		count_miss(cache, key);
	return err ?: -ENOENT;
}

static bool timeouts_valid(struct lrucache_timeouts timeouts)
{
	return lrucache_duration_valid(timeouts.ttl) && lrucache_duration_valid(timeouts.idle);
}

static __always_inline int put(struct lrucache *cache, struct lrucache_write *write,
			       const struct lrucache_value *value)
{
	int err;

	if (!timeouts_valid(value->timeouts))
		return -EINVAL;
	do {
		write->ttl = value->timeouts.ttl;
		write->idle = value->timeouts.idle;
		err = lrucache_write_alloc(cache, write, value->len);
		if (err)
			return err;
		if (copy_from_sockptr(lrucache_entry_value(write->entry), value->data, value->len))
			err = -EFAULT;
		err = lrucache_write_finish(cache, write, err);
	} while (err == -EAGAIN);
	return err;
}

int lrucache_put(struct lrucache *cache, const struct lrucache_key *key,
		 const struct lrucache_value *value, struct lrucache_condition condition)
{
	struct lrucache_write write = {
		.key = key,
		.condition = condition.flag,
		.version = condition.version,
	};

	return put(cache, &write, value);
}

int lrucache_delete(struct lrucache *cache, const struct lrucache_key *key,
		    struct lrucache_condition condition)
{
	struct lrucache_txn txn;
	struct lrucache_entry *entry;
	int err;

	lrucache_lock(&txn, cache);
	entry = lrucache_lookup(&txn, key);
	err = cache->dead ? -ENODEV :
	      lrucache_check_condition(entry, condition.flag | LRUCACHE_IF_PRESENT,
				       condition.version);
	if (!err)
		lrucache_remove(&txn, entry, LRUCACHE_DELETED);
	/* The source has changed, so what a lease's holder has read from it may be stale. */
	if (!condition.flag)
		lrucache_leases_end_key(&cache->leases, key);
	lrucache_unlock(&txn);
	return err;
}

/* Starts a write that is derived from the key's present entry, if there is one. */
static struct lrucache_write derive(struct lrucache *cache, const struct lrucache_key *key,
				    struct lrucache_timeouts timeouts)
{
	return (struct lrucache_write){
		.key = key,
		.condition = LRUCACHE_IF_UNCHANGED,
		.base = pin(cache, key),
		.ttl = timeouts.ttl,
		.idle = timeouts.idle,
	};
}

/* Copies the entry, since it is immutable and may have no room for a timer. */
int lrucache_touch(struct lrucache *cache, const struct lrucache_key *key,
		   struct lrucache_timeouts timeouts)
{
	int err;

	if (!timeouts_valid(timeouts))
		return -EINVAL;
	do {
		struct lrucache_write write = derive(cache, key, timeouts);
		struct lrucache_entry *base = write.base;

		if (!base)
			return lrucache_absent(cache);
		write.same_value = true;
		err = lrucache_write_alloc(cache, &write, base->value_len);
		if (!err) {
			memcpy(lrucache_entry_value(write.entry), lrucache_entry_value(base),
			       base->value_len);
			err = lrucache_write_finish(cache, &write, 0);
		}
		lrucache_entry_put(&cache->allocator, base);
	} while (err == -EAGAIN);
	return err;
}

static int parse_number(const struct lrucache_entry *entry, s64 *number)
{
	char text[NUMBER_SIZE] = {};
	size_t sign, digits;

	if (entry->value_len >= sizeof(text))
		return -EDOM;
	memcpy(text, lrucache_entry_value(entry), entry->value_len);
	/* kstrtos64() alone would allow a plus, a newline and anything after a NUL. */
	sign = text[0] == '-';
	digits = strspn(text + sign, "0123456789");
	if (sign + digits != entry->value_len || digits > NUMBER_DIGITS)
		return -EDOM;
	return kstrtos64(text, 10, number) ? -EDOM : 0;
}

static int add(struct lrucache *cache, struct lrucache_write *write, s64 delta,
	       lrucache_sum_fn *announce, void *arg)
{
	char text[NUMBER_SIZE];
	s64 number = 0;
	int len, err;

	if (write->base && parse_number(write->base, &number))
		return -EDOM;
	if (check_add_overflow(number, delta, &number))
		return -EOVERFLOW;
	len = snprintf(text, sizeof(text), "%lld", number);
	write->inherit = write->base;
	err = lrucache_write_alloc(cache, write, len);
	if (err)
		return err;
	memcpy(lrucache_entry_value(write->entry), text, len);
	return lrucache_write_finish(cache, write, announce(arg, number));
}

int lrucache_incr(struct lrucache *cache, const struct lrucache_key *key, s64 delta,
		  struct lrucache_timeouts timeouts, lrucache_sum_fn *announce, void *arg)
{
	int err;

	if (!timeouts_valid(timeouts))
		return -EINVAL;
	do {
		struct lrucache_write write = derive(cache, key, timeouts);

		err = add(cache, &write, delta, announce, arg);
		if (write.base)
			lrucache_entry_put(&cache->allocator, write.base);
	} while (err == -EAGAIN);
	return err;
}

/*
 * Returns 0 if @lease is granted, or -EAGAIN with *@other set to the lease to
 * wait for; that is NULL if the value has come meanwhile.
 */
static int claim(struct lrucache_lease *lease, u64 duration, struct lrucache_lease **other)
{
	struct lrucache *cache = lease->cache;
	struct lrucache_lease *standing;
	struct lrucache_txn txn;
	int err = -EAGAIN;

	lrucache_lock(&txn, cache);
	standing = lrucache_lease_find(&cache->leases, &lease->key);
	if (cache->dead) {
		err = -ENODEV;
	} else if (standing && lrucache_now(&txn) < standing->deadline) {
		refcount_inc(&standing->refs);
		*other = standing;
	} else if (!lrucache_lookup(&txn, &lease->key)) {
		lrucache_lease_end(standing);
		err = lrucache_lease_grant(&cache->leases, lease,
					   lrucache_after(lrucache_now(&txn), duration));
	}
	lrucache_unlock(&txn);
	return err;
}

/* After a miss: returns the lease, or -EAGAIN when it is time to read again. */
static struct lrucache_lease *lease_or_wait(struct lrucache *cache, const struct lrucache_key *key,
					    u64 duration, ktime_t until)
{
	struct lrucache_lease *lease = lrucache_lease_alloc(cache, key);
	struct lrucache_lease *other = NULL;
	int err;

	if (!lease)
		return ERR_PTR(-ENOMEM);
	err = claim(lease, duration, &other);
	if (!err) {
		lrucache_ref(cache);
		return lease;
	}
	lrucache_lease_put(lease);
	if (other) {
		err = lrucache_lease_wait(other, cache->expiry.clock(), until) ?: -EAGAIN;
		lrucache_lease_put(other);
	}
	return ERR_PTR(err);
}

/* Succeeds after calling either @copy_out with the value or @grant with a lease for @duration. */
int lrucache_fetch(struct lrucache *cache, const struct lrucache_key *key, u64 timeout,
		   u64 duration, lrucache_copy_out_fn *copy_out, lrucache_grant_fn *grant, void *arg)
{
	struct lrucache_lease *lease;
	ktime_t until;
	int err;

	if (!lrucache_duration_valid(timeout) || duration > LRUCACHE_DURATION_MAX)
		return -EINVAL;
	until = lrucache_after(cache->expiry.clock(), timeout);
	for (;;) {
		err = lrucache_get_fast(cache, key, false, copy_out, arg);
		if (err == -EFAULT)
			err = read_pinned(cache, key, false, copy_out, arg);
		if (err != -ENOENT)
			return err;
		lease = lease_or_wait(cache, key, duration ?: LRUCACHE_LEASE_DEFAULT_NS, until);
		if (lease != ERR_PTR(-EAGAIN))
			break;
		if (fatal_signal_pending(current))
			return -EINTR;
	}
	if (IS_ERR(lease))
		return PTR_ERR(lease);

	err = grant(arg, lease);
	if (err)
		lrucache_release(lease);
	else
		count_miss(cache, key);
	return err;
}

int lrucache_fill(struct lrucache_lease *lease, const struct lrucache_value *value)
{
	struct lrucache_write write = { .key = &lease->key, .lease = lease };

	return put(lease->cache, &write, value);
}

/* The holder is done with @lease. If it still stands, a waiter takes over. */
void lrucache_release(struct lrucache_lease *lease)
{
	struct lrucache *cache = lease->cache;
	struct lrucache_txn txn;

	lrucache_lock(&txn, cache);
	lrucache_lease_end(lease);
	cache->leases.held--;
	lrucache_unlock(&txn);
	lrucache_lease_put(lease);
	lrucache_unref(cache);
}
