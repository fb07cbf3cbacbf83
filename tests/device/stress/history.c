// SPDX-License-Identifier: MIT
/*
 * Checks each key's history as it happens, without a lock that would hide races.
 *
 * Every call takes the key's next ticket before it begins, and a value carries
 * its writer's. A write that returns records the last ticket given out by then,
 * so it came wholly before every call with a higher one. The floor is the highest
 * ticket known to have taken effect. A value is out of date if its write came
 * wholly before the floor that its reader saw at the start.
 *
 * An outcome that is missing, because its writer is busy or was killed or its
 * slot has been reused, accuses nobody.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../stress.h"

#define PAIR(high, low)	((__u64)(high) << 32 | (low))
#define HIGH(pair)	((__u32)((pair) >> 32))
#define LOW(pair)	((__u32)(pair))
#define REFUSED		0

/* The words of a value. The rest follow from these, as a checksum of any length. */
enum { IDENTITY, TICKET, LENGTH, BODY };

static void insist(const struct turn *turn, bool condition, const char *complaint)
{
	if (condition)
		return;
	fprintf(stderr, "# %s: key %.12s, call %u, LRUCACHE_SEED=%u\n", complaint,
		turn->key->name, turn->ticket, this_round->seed);
	_exit(EXIT_FAILURE);
}

static void raise_to(atomic_ullong *mark, __u64 level)
{
	__u64 seen = *mark;

	while (seen < level && !atomic_compare_exchange_weak(mark, &seen, level))
		;
}

void name_keys(struct subject *subject)
{
	static const char *const prefixes[KINDS] = { "kept", "plain", "timed" };

	for (int i = 0; i < KEYS; i++) {
		struct key *key = &subject->keys[i];
		int width = i % 4 ? 1 : sizeof(key->name) - 20;

		key->kind = i / KEYS_OF_A_KIND;
		key->identity = random();
		snprintf(key->name, sizeof(key->name), "%s%-*d", prefixes[key->kind], width, i);
	}
}

struct turn begin_turn(struct key *key)
{
	struct turn turn = {
		.key = key, .floor = key->floor, .written = key->written, .newest = key->newest,
	};

	turn.ticket = ++key->tickets;
	return turn;
}

static __u32 body_word(const __u32 *value, __u32 i)
{
	return (value[IDENTITY] + value[TICKET] * 0x9e3779b1 + value[LENGTH]) ^ i;
}

__u32 make_value(const struct turn *turn, __u32 *value, __u32 size)
{
	__u32 words = size / sizeof(*value);

	if (words < BODY)
		words = BODY;
	value[IDENTITY] = turn->key->identity;
	value[TICKET] = turn->ticket;
	value[LENGTH] = words * sizeof(*value);
	for (__u32 i = BODY; i < words; i++)
		value[i] = body_word(value, i);
	return value[LENGTH];
}

/* A put, delete or flush has taken effect. */
void saw_write(const struct turn *turn)
{
	struct key *key = turn->key;

	key->outcomes[turn->ticket % OUTCOMES] = PAIR(turn->ticket, key->tickets);
	raise_to(&key->floor, turn->ticket);
	raise_to(&key->written, turn->ticket);
}

void saw_refusal(const struct turn *turn)
{
	turn->key->outcomes[turn->ticket % OUTCOMES] = PAIR(turn->ticket, REFUSED);
}

/* @grant began once the lease was held. */
void saw_fill(const struct turn *grant, const struct turn *turn)
{
	insist(turn, turn->written < grant->ticket, "a fill through a void lease");
	saw_write(turn);
}

/* What is missed must not come back, so a false miss shows even where keys may be evicted. */
void saw_miss(const struct turn *turn)
{
	insist(turn, !turn->key->never_absent, "a miss on a key that was present throughout");
	/* A use that began in time may still renew an entry that others have seen expire. */
	if (turn->key->kind != TIMED)
		raise_to(&turn->key->floor, turn->ticket);
}

static bool is_whole(const __u32 *value, __u32 length)
{
	if (length < BODY * sizeof(*value) || length != value[LENGTH])
		return false;
	for (__u32 i = BODY; i < length / sizeof(*value); i++) {
		if (value[i] != body_word(value, i))
			return false;
	}
	return true;
}

void saw_value(const struct turn *turn, const __u32 *value, struct lrucache_result result)
{
	struct key *key = turn->key;
	__u32 writer = value[TICKET];
	__u64 outcome = key->outcomes[writer % OUTCOMES];

	insist(turn, is_whole(value, result.value_len), "a torn value");
	insist(turn, value[IDENTITY] == key->identity, "another key's value");
	insist(turn, writer && writer <= key->tickets, "a value that nobody wrote");
	if (HIGH(outcome) == writer) {
		insist(turn, LOW(outcome) != REFUSED, "the value of a refused put");
		insist(turn, LOW(outcome) >= turn->floor, "an out-of-date value");
	}
	if (writer == LOW(turn->newest))
		insist(turn, result.version == HIGH(turn->newest), "a value with two versions");
	else
		insist(turn, result.version > HIGH(turn->newest), "a version that did not rise");
	raise_to(&key->floor, writer);
	raise_to(&key->newest, PAIR(result.version, writer));
}
