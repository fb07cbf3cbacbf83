// SPDX-License-Identifier: MIT
/* Numbers, sizes and durations, against a regular expression and 128-bit arithmetic. */
#include <ctype.h>
#include <errno.h>
#include <regex.h>
#include <stdio.h>

#include "fuzz.h"
#include "units.h"

#define DECIMAL		"([0-9]+|[0-9]*\\.[0-9]+)"
#define TIME_UNIT	"(us|ms|s|sec|seconds?|m|min|minutes?|h|hr|hours?|d|days?|w|weeks?)"
#define TOO_LARGE	((__uint128_t)UINT64_MAX + 1)
/* With more, the reference would overflow. */
#define DECIMALS_MAX	22

static const char *const numerals[] = {
	"0", "1", "7", "007", "1024", "1.5", ".25", "0.999999999999", "16777215", "16777216",
	"17179869183.999", "30500", "30501", "18446744073", "18446744073.709551615",
	"18446744073.709551616", "18446744073709551615", "18446744073709551616",
};

static const char *const noise[] = {
	"0", "9", ".", " ", "-", "+", ",", "e3", "0x", "\t", "\n", "i", "B", "k", "M", "s", "\xb5",
};

struct grammar {
	int (*parse)(const char *text, uint64_t *value);
	const char *pattern;
	uint64_t (*unit)(const char *name);
	regex_t compiled;
};

/* The value of a well-formed text, or at least TOO_LARGE. False if that cannot be told. */
static bool evaluate(const struct grammar *grammar, const char *at, __uint128_t *sum)
{
	for (*sum = 0; *at; at += strcspn(at, DIGITS ".")) {
		__uint128_t whole = 0, fraction = 0, divisor = 1, unit;

		for (; isdigit(*at); at++)
			whole = whole < TOO_LARGE ? whole * 10 + (*at - '0') : whole;
		at += *at == '.';
		if (strspn(at, DIGITS) > DECIMALS_MAX)
			return false;
		for (; isdigit(*at); at++, divisor *= 10)
			fraction = fraction * 10 + (*at - '0');
		unit = grammar->unit(at + strspn(at, " "));
		*sum += whole * unit + fraction * unit / divisor;
	}
	return true;
}

static bool follows(struct grammar *grammar)
{
	__uint128_t expected;
	uint64_t value;
	char *text;
	int err;

	if (!grammar->compiled.allocated)
		check(!regcomp(&grammar->compiled, grammar->pattern, REG_EXTENDED | REG_NOSUB));
	if (one_in(2))
		mutate(noise, ARRAY_SIZE(noise));
	text = exact_input();
	err = grammar->parse(text, &value);
	if (regexec(&grammar->compiled, text, 0, NULL, 0))
		check(err == -EINVAL || err == -ERANGE);
	else if (evaluate(grammar, text, &expected))
		check(expected < TOO_LARGE ? !err && value == expected : err == -ERANGE);
	else
		check(err != -EINVAL);
	return !err;
}

static uint64_t size_unit(const char *name)
{
	static const char prefixes[] = "kmgt";
	const char *prefix = *name ? strchr(prefixes, tolower(*name)) : NULL;

	return prefix ? UINT64_C(1) << 10 * (prefix - prefixes + 1) : 1;
}

bool number_follows_its_grammar(void)
{
	static struct grammar grammar = {
		.parse = parse_number,
		.pattern = "^[0-9]+$",
		.unit = size_unit,
	};

	append(pick(numerals));
	return follows(&grammar);
}

bool size_follows_its_grammar(void)
{
	static const char *const units[] = { "", "B", "k", "K", " MB", "MiB", "gib", "Gi", "T" };
	static struct grammar grammar = {
		.parse = parse_size,
		.pattern = "^([0-9]+ *|" DECIMAL " *[kmgtKMGT][iI]?)[bB]?$",
		.unit = size_unit,
	};

	append(pick(numerals));
	append(pick(units));
	return follows(&grammar);
}

static uint64_t time_unit(const char *name)
{
	switch (*name) {
	case 'n':
		return 1;
	case 'u':
		return 1000;
	case 'm':
		return name[1] == 's' ? NSEC_PER_MSEC : 60 * NSEC_PER_SEC;
	case 'h':
		return 3600 * NSEC_PER_SEC;
	case 'd':
		return NSEC_PER_DAY;
	case 'w':
		return 7 * NSEC_PER_DAY;
	default:
		return NSEC_PER_SEC;
	}
}

bool duration_follows_its_grammar(void)
{
	static const char *const units[] = {
		"", "ns", "us", "ms", "s", " seconds ", "m", "min", "h", " hr", "d", "days ", "w",
	};
	static struct grammar grammar = {
		.parse = parse_duration,
		.pattern = "^(" DECIMAL "|(([0-9]+ *ns|" DECIMAL " *" TIME_UNIT ") *)+)$",
		.unit = time_unit,
	};

	do {
		append(pick(numerals));
		append(pick(units));
	} while (one_in(3));
	return follows(&grammar);
}

bool printed_duration_reads_back(void)
{
	uint64_t ns = ((uint64_t)random() << 33 ^ random()) >> below(64), back;
	FILE *saved = stdout;

	if (one_in(2))
		ns -= ns % (one_in(2) ? NSEC_PER_MSEC : NSEC_PER_SEC);
	stdout = need(fmemopen(input, 64, "w"));
	print_duration("", ns);
	fclose(stdout);
	stdout = saved;
	input_len = strlen(input) - 1;
	input[input_len] = '\0';
	check(!parse_duration(input + 1, &back) && back == ns);
	return true;
}
