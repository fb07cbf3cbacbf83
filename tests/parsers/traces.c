// SPDX-License-Identifier: MIT
/* The trace reader, on tables whose keys are known and on damaged ones. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <linux/lrucache.h>

#include "fuzz.h"
#include "trace.h"

#define ROWS_MAX	12
#define FIELD_MAX	64

static const char *const plain[] = { "a", "b", "Z", "0", "7", "42", "_", "/", "\xc3\xa9" };
static const char *const awkward[] = {
	",", ";", "\t", " ", "|", "\"", "\"\"", "\n", "\r", "\r\n", "a", "1", "key", "\x1a",
	UTF8_BOM, "sep=", "sep=;\n", "\xff\xfe", "\x1f\x8b", "BZh91AY&SY",
};

static char keys[ROWS_MAX][FIELD_MAX];
static size_t key_count;

/* These four stand in for lructl's input and for libc's messages. */

static jmp_buf refusal;
static char message[512];
static char *loaded;

void *need(void *memory)
{
	check(memory);
	return memory;
}

char *read_all(int fd, const char *name, size_t limit, size_t *len)
{
	*len = input_len;
	loaded = exact_input();
	return loaded;
}

void warnx(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
}

void errx(int status, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	longjmp(refusal, status);
}

/* Returns no request if the input is refused. */
static struct trace read_input(struct trace_format format)
{
	*message = '\0';
	if (setjmp(refusal))
		return (struct trace){};
	return read_trace("-", format);
}

static void append_field(const char *text, bool quoted)
{
	append(quoted ? "\"" : "");
	for (; *text; text++)
		append(*text == '"' ? "\"\"" : (char[]){ *text, '\0' });
	append(quoted ? "\"" : "");
}

/* Makes up a field, writes it, and leaves its contents in @text. */
static void write_field(char *text, bool may_be_awkward)
{
	bool hard = may_be_awkward && one_in(3);

	*text = '\0';
	for (size_t parts = 1 + below(4); parts; parts--)
		strcat(text, hard ? pick(awkward) : pick(plain));
	append_field(text, hard || one_in(8));
}

/* Writes a table in one of the ways that programs do, and returns how to read it. */
static struct trace_format write_table(bool may_be_awkward)
{
	static const char *const delimiters[] = { ",", ";", "\t", " " };
	static const char *const endings[] = { "\n", "\r\n", "\r", "\n\n" };
	const char *delimiter = pick(delimiters), *ending = pick(endings);
	size_t columns = 1 + below(4);
	struct trace_format format = {
		.delimiter = *delimiter,
		.header = one_in(2) ? HEADER_PRESENT : HEADER_ABSENT,
		.column = below(columns),
	};
	char other[FIELD_MAX];

	key_count = 1 + below(ROWS_MAX);
	append(one_in(4) ? UTF8_BOM : "");
	for (size_t i = 0; format.header == HEADER_PRESENT && i < columns; i++) {
		append_field(i == format.column ? "Key" : "other", one_in(4));
		append(i + 1 < columns ? delimiter : ending);
	}
	for (size_t row = 0; row < key_count; row++) {
		for (size_t i = 0; i < columns; i++) {
			append(i ? delimiter : "");
			write_field(i == format.column ? keys[row] : other, may_be_awkward);
		}
		append(row + 1 < key_count || one_in(2) ? ending : "");
	}
	if (format.header == HEADER_PRESENT && one_in(2))
		format.column_name = "key";
	return format;
}

static bool has_the_keys(struct trace trace)
{
	for (size_t i = 0; i < trace.count && i < key_count; i++) {
		if (trace.request[i].len != strlen(keys[i]) ||
		    memcmp(trace.request[i].key, keys[i], trace.request[i].len))
			return false;
	}
	return trace.count == key_count;
}

bool table_gives_its_keys(void)
{
	check(has_the_keys(read_input(write_table(true))));
	return true;
}

/* Where every row has a second delimiter inside a field, there is no telling; so none has. */
bool detection_never_misreads_silently(void)
{
	struct trace_format format = write_table(false);
	struct trace trace = read_input((struct trace_format){ .column = format.column });

	check(has_the_keys(trace) || *message);
	return has_the_keys(trace);
}

static size_t count_lines(void)
{
	size_t lines = 1;

	for (size_t i = 0; i < input_len; i++)
		lines += input[i] == '\n' || (input[i] == '\r' && input[i + 1] != '\n');
	return lines;
}

bool damaged_trace_gives_keys_or_a_reason(void)
{
	static const int delimiters[] = { DELIMITER_DETECT, DELIMITER_NONE, ',', ' ', '|', 0xff };
	struct trace_format format = write_table(true);
	const char *end;
	struct trace trace;
	size_t line;

	for (size_t i = one_in(50) ? LRUCACHE_KEY_MAX - below(8) : 0; i; i--)
		append("x");
	mutate(awkward, ARRAY_SIZE(awkward));
	if (one_in(2))
		format.delimiter = one_in(2) ? DELIMITER_DETECT :
				   delimiters[below(ARRAY_SIZE(delimiters))];
	if (!format.column_name && one_in(2))
		format.header = HEADER_DETECT;
	trace = read_input(format);

	if (sscanf(message, "standard input: line %zu", &line) == 1)
		check(line >= 1 && line <= count_lines());
	else
		check(trace.count ? !*message : !!strstr(message, "is empty"));
	check(trace.count <= count_lines());
	end = loaded;
	for (size_t i = 0; i < trace.count; i++) {
		const struct request *request = &trace.request[i];

		check(request->len >= 1 && request->len <= LRUCACHE_KEY_MAX);
		check(request->key >= end && !memchr(request->key, '\0', request->len));
		end = request->key + request->len;
	}
	return trace.count;
}
