// SPDX-License-Identifier: MIT
/*
 * Random fields. Keys and buffers end where a page that is not mapped begins, so a sound
 * call that touches one byte too many gives itself away with EFAULT.
 */
#include <sys/mman.h>

#include "fuzz.h"

#define FLAW_ODDS	60
/* Keys of one byte, which all the others start with. */
#define STEMS		4

enum verdict verdict;
bool hasty;
struct key keys[KEYS];

/* Values are slices of this, so the model needs no copies. */
static unsigned char *tape;
static struct stage outputs[OUTPUTS];

struct stage new_stage(size_t size)
{
	size_t mapped = roundup(size, PAGE);
	char *start = shared_memory(mapped), *view = shared_memory(mapped);

	require(mremap(start, 0, mapped, MREMAP_MAYMOVE | MREMAP_FIXED, view) == view);
	require(!mprotect(view, mapped, PROT_READ));
	return (struct stage){ start + mapped, view + mapped };
}

static unsigned char *random_bytes(size_t size)
{
	unsigned char *bytes = shared_memory(size);

	for (size_t i = 0; i < size; i++)
		bytes[i] = random();
	return bytes;
}

void prepare_input(void)
{
	tape = random_bytes(DATA_MAX);
	for (int i = 0; i < OUTPUTS; i++)
		outputs[i] = new_stage(DATA_MAX);
	for (int i = 0; i < KEYS; i++) {
		struct key *key = &keys[i];

		key->len = i < STEMS ? 1 : i % 8 ? 2 + below(40) :
			   one_of(65, 255, 256, 257, LRUCACHE_KEY_MAX - 1, LRUCACHE_KEY_MAX);
		key->bytes = random_bytes(key->len);
		key->bytes[0] = i % STEMS;
		if (i >= STEMS)
			key->bytes[1] = i;
	}
}

int find_key(const void *bytes, size_t len)
{
	int i = len ? ((const unsigned char *)bytes)[len > 1] : KEYS;

	return i < KEYS && keys[i].len == len && !memcmp(keys[i].bytes, bytes, len) ? i : -1;
}

bool flaw(enum verdict level)
{
	if (!one_in(FLAW_ODDS))
		return false;
	verdict = MAX(verdict, level);
	return true;
}

__u32 unused(void)
{
	return flaw(FLAWED) ? 1U << below(32) : 0;
}

__u64 duration(void)
{
	if (flaw(FLAWED))
		return one_of(LRUCACHE_DURATION_MAX + 1, 1ULL << 63, LRUCACHE_FOREVER - 1);
	if (hasty && one_in(4))
		return one_of(1, MS, 20 * MS);
	return one_of(0, 0, 0, 0, 24 * HOUR, LRUCACHE_DURATION_MAX, LRUCACHE_FOREVER);
}

/* Nothing is mapped at these, nor within reach of any length. */
__u64 wild_address(void)
{
	return one_of(0, 1, addr(outputs[0].end), 0xffff888000000000, 0x8000000000000000, ~0ULL);
}

/* Returns @address, or for a flaw one at which not all of @len bytes can be read. */
static __u64 source(const void *address, size_t len)
{
	if (!len || !flaw(FLAWED))
		return addr(address);
	return one_in(2) ? wild_address() : addr(tape + DATA_MAX - below(len));
}

static __u32 past_key_max(void)
{
	return one_of(LRUCACHE_KEY_MAX + 1, 0x10001, INT32_MAX, 1U << 31, UINT32_MAX);
}

__u64 some_key(int index, __u32 *len)
{
	if (flaw(FLAWED)) {
		*len = one_in(4) ? 0 : past_key_max();
		return addr(tape);
	}
	*len = keys[index].len;
	return source(keys[index].bytes, *len);
}

__u64 some_prefix(__u32 *len)
{
	const struct key *key = &keys[below(KEYS)];

	if (flaw(FLAWED)) {
		*len = past_key_max();
		return addr(tape);
	}
	*len = one_of(0, 1, 1, MIN(2, key->len), key->len, key->len);
	return *len ? source(key->bytes, *len) : 0;
}

__u64 some_value(__u32 *len)
{
	static const char *const numbers[] = {
		"0", "-1", "41", "007", "9223372036854775807", "-9223372036854775808",
		"9223372036854775808", "00000000000000000001", "+1", "1\n", "-",
	};

	if (flaw(FLAWED)) {
		*len = one_of(LRUCACHE_VALUE_MAX + 1, INT32_MAX, 1U << 31, UINT32_MAX);
		return addr(tape);
	}
	if (one_in(5)) {
		const char *number = numbers[below(sizeof(numbers) / sizeof(*numbers))];

		*len = strlen(number);
		return addr(number);
	}
	/* Around the sizes that max_value is given, and at which an entry takes whole pages. */
	*len = one_in(8) ? one_of(100, PAGE, 2 * PAGE, 4 * PAGE, DATA_MAX - 1) + below(3) - 1 :
			   below(200);
	return source(tape + (one_in(2) ? DATA_MAX - *len : below(DATA_MAX - *len + 1)), *len);
}

__u64 some_buffer(int slot, size_t size)
{
	const struct stage *stage = &outputs[slot];

	if (!flaw(DOUBTFUL))
		return addr(stage->end - size);
	return one_of(wild_address(), addr(stage->read_only_end - size),
		      addr(stage->end - MIN(size, 100) / 2));
}
