// SPDX-License-Identifier: MIT
/*
 * Finds the keys in a trace as people save one. A delimiter is believed only if
 * it splits every row, and a header that is skipped unasked is reported.
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include <linux/lrucache.h>

#include "trace.h"
#include "util.h"

#define UNPACK(tool)	"compressed; pipe it through " tool " -dc to lructl replay -"
#define UTF16		"UTF-16; convert it with iconv -f UTF-16 -t UTF-8"
#define UTF32		"UTF-32; convert it with iconv -f UTF-32 -t UTF-8"
#define FORM(magic, cure) { magic, sizeof(magic) - 1, cure }

/* The most of a field that a message quotes. */
#define QUOTE_MAX 60

struct source {
	const char *name;
	char *text;
	struct trace_format format;
};

/* The first line, or 0, on which a delimiter does each of these. */
struct survey {
	size_t splits;
	size_t separates;	/* something that is not empty follows it */
	size_t absent;
};

/* Rows that share an oddity. Up to STRAY_MAX of them may be a title or a total, not requests. */
#define STRAY_MAX 4

struct strays {
	size_t count;
	struct field first;
	size_t line;
};

static struct rows rows_of(const struct source *source, int delimiter)
{
	return (struct rows){
		.at = source->text,
		.next_line = 1,
		.delimiter = delimiter,
	};
}

static int quoted_len(const struct field *field)
{
	return field->len < QUOTE_MAX ? field->len : QUOTE_MAX;
}

static void require_text(const struct source *source, size_t len)
{
	static const struct {
		const char *magic;
		size_t len;
		const char *cure;
	} forms[] = {
		FORM("\x1f\x8b", UNPACK("gzip")),
		FORM("\3757zXZ", UNPACK("xz")),
		FORM("\x28\xb5\x2f\xfd", UNPACK("zstd")),
		FORM("\x04\x22\x4d\x18", UNPACK("lz4")),
		FORM("PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"),
		FORM("\xff\xfe\0\0", UTF32),
		FORM("\0\0\xfe\xff", UTF32),
		FORM("\xff\xfe", UTF16),
		FORM("\xfe\xff", UTF16),
	};
	const char *text = source->text;
	size_t line = 1;

	for (size_t i = 0; i < ARRAY_SIZE(forms); i++)
		if (len >= forms[i].len && !memcmp(text, forms[i].magic, forms[i].len))
			fatal_err("%s: line 1: the trace is %s", source->name, forms[i].cure);
	/* Its magic is plain letters, around a digit that varies. */
	if (len >= 10 && !memcmp(text, "BZh", 3) && !memcmp(text + 4, "1AY&SY", 6))
		fatal_err("%s: line 1: the trace is " UNPACK("bzip2"), source->name);
	if (strlen(text) == len)
		return;
	for (; *text; text++)
		line += *text == '\n';
	fatal_err("%s: line %zu: a NUL byte, so the trace is binary or UTF-16; save it as UTF-8 text",
		  source->name, line);
}

static void load(struct source *source, const char *path)
{
	bool piped = !strcmp(path, "-");
	int fd = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	char *text;
	size_t len;

	if (fd < 0)
		errno_err("cannot open %s", path);
	source->name = piped ? "standard input" : path;
	source->text = read_all(fd, source->name, SIZE_MAX, &len);
	close(fd);
	require_text(source, len);

	text = source->text;
	/* DOS programs end a file with Ctrl-Z. */
	if (len && text[len - 1] == '\x1a')
		text[len - 1] = '\0';
	if (!strncmp(text, UTF8_BOM, strlen(UTF8_BOM)))
		text += strlen(UTF8_BOM);
	/* Spreadsheets can declare the delimiter. What is left of that line is blank. */
	if (!strncmp(text, "sep=", 4) && strcspn(text, "\r\n") == 5) {
		source->format.delimiter = source->format.delimiter ?: (unsigned char)text[4];
		source->text = text + 5;
	}
}

static struct survey survey(const struct source *source, int delimiter)
{
	struct rows rows = rows_of(source, delimiter);
	struct survey found = {};

	if (!strchr(source->text, delimiter))
		return found;
	while (!(found.separates && found.absent) && next_row(&rows)) {
		if (rows.count == 1)
			found.absent = found.absent ?: rows.line;
		else
			found.splits = found.splits ?: rows.line;
		for (size_t i = 1; i < rows.count && !found.separates; i++)
			if (rows.field[i].len)
				found.separates = rows.line;
	}
	free(rows.field);
	return found;
}

static bool splits_all(struct survey found)
{
	return found.splits && !found.absent;
}

static int detect_delimiter(const struct source *source)
{
	/* A later one is likelier to be part of a key. */
	static const struct {
		char character;
		const char *name, *option;
	} known[] = {
		{ '\t', "tab", "tab" },
		{ ';', "semicolon", "';'" },
		{ ',', "comma", "," },
		{ ' ', "space", "space" },
	};
	bool has_columns = source->format.column || source->format.column_name;
	struct survey found[ARRAY_SIZE(known)];
	bool doubt = false;

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		found[i] = survey(source, known[i].character);
		if (!splits_all(found[i])) {
			doubt |= found[i].separates;
			continue;
		}
		/* Spaces are too common to overrule another delimiter that some rows have. */
		if (known[i].character == ' ' && doubt)
			break;
		if (known[i].character == ';' && splits_all(survey(source, ',')))
			fatal_err("%s: line %zu: both commas and semicolons could separate the columns; give --delimiter",
				  source->name, found[i].splits);
		return known[i].character;
	}
	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (!found[i].separates)
			continue;
		/* The row that lacks the column will be reported as such. */
		if (has_columns && found[i].splits < found[i].absent)
			return known[i].character;
		fatal_err("%s: line %zu has a %s but line %zu has none; remove any title, or give --delimiter %s for columns or --delimiter none for one key a line",
			  source->name, found[i].separates, known[i].name, found[i].absent,
			  known[i].option);
	}
	return DELIMITER_UNUSED;
}

static bool is_named(const struct field *field, const char *name)
{
	return field->len == strlen(name) && !strncasecmp(field->text, name, field->len);
}

static size_t find_column(const struct source *source, const struct rows *header)
{
	const char *name = source->format.column_name;
	size_t column = header->count;

	for (size_t i = 0; i < header->count; i++) {
		if (!is_named(&header->field[i], name))
			continue;
		if (column < header->count)
			fatal_err("%s: line %zu: columns %zu and %zu are both named '%s'; give --column a number",
				  source->name, header->line, column + 1, i + 1, name);
		column = i;
	}
	if (column == header->count)
		fatal_err("%s: line %zu: no column is named '%s'; give --column one of that line's names, or a number",
			  source->name, header->line, name);
	return column;
}

static bool has_digit(const struct field *field)
{
	for (size_t i = 0; i < field->len; i++)
		if (field->text[i] >= '0' && field->text[i] <= '9')
			return true;
	return false;
}

/* Digits, with what is written among them in amounts, dates and addresses. */
static bool is_numeric(const struct field *field)
{
	for (size_t i = 0; i < field->len; i++)
		if (!strchr(DIGITS "+-.,:/ ", field->text[i]))
			return false;
	return has_digit(field);
}

static bool is_usual_heading(const struct field *field)
{
	static const char *const usual[] = {
		"key", "keys", "cache_key", "id", "object", "object_id", "obj_id", "url", "uri",
		"path",
	};

	for (size_t i = 0; i < ARRAY_SIZE(usual); i++)
		if (is_named(field, usual[i]))
			return true;
	return false;
}

/*
 * The first row is a header if its key never comes again, and either it has a
 * word above a column of nothing but numbers or its key is a usual heading.
 */
static bool looks_like_header(const struct source *source, const struct rows *first)
{
	struct rows rows = rows_of(source, source->format.delimiter);
	bool *over_numbers = need(calloc(first->count, sizeof(bool)));
	size_t column = source->format.column, candidates = 0, others = 0;
	const struct field *key = &first->field[column];
	bool usual = is_usual_heading(key), again = false;

	for (size_t i = 0; i < first->count; i++) {
		over_numbers[i] = first->field[i].len && !is_numeric(&first->field[i]);
		candidates += over_numbers[i];
	}
	next_row(&rows);
	for (; (usual || candidates) && !again && next_row(&rows); others++) {
		again = column < rows.count && rows.field[column].len == key->len &&
			!memcmp(rows.field[column].text, key->text, key->len);
		for (size_t i = 0; i < first->count && i < rows.count; i++) {
			if (over_numbers[i] && !is_numeric(&rows.field[i])) {
				over_numbers[i] = false;
				candidates--;
			}
		}
	}
	free(over_numbers);
	free(rows.field);
	return !again && !is_numeric(key) && (usual || (candidates && others));
}

/* Given the first row, settles the key's column and whether that row is a header. */
static bool take_header(struct source *source, const struct rows *first)
{
	struct trace_format *format = &source->format;

	if (format->column_name)
		format->column = find_column(source, first);
	if (format->header != HEADER_DETECT)
		return format->header == HEADER_PRESENT;
	if (format->column >= first->count || !looks_like_header(source, first))
		return false;
	print_warn("%s: line %zu: taken as a header, with the keys under '%.*s'; --column, --header or --no-header says otherwise",
		   source->name, first->line, quoted_len(&first->field[format->column]),
		   first->field[format->column].text);
	return true;
}

static struct request take_key(const struct source *source, struct rows *rows)
{
	size_t column = source->format.column;
	struct field *key;

	if (column >= rows->count)
		fatal_err("%s: line %zu: there is no column %zu, only %zu; check --column and --delimiter",
			  source->name, rows->line, column + 1, rows->count);
	key = &rows->field[column];
	unquote(key);
	if (!key->len)
		fatal_err("%s: line %zu: the key, in column %zu, is empty; remove the row or check --column",
			  source->name, rows->line, column + 1);
	if (key->len > LRUCACHE_KEY_MAX)
		fatal_err("%s: line %zu: the key is %zu bytes and the limit is %d; shorten or hash the keys",
			  source->name, rows->line, key->len, LRUCACHE_KEY_MAX);
	return (struct request){ key->text, key->len };
}

static bool is_word(const struct rows *row, size_t column)
{
	return !is_numeric(&row->field[column]);
}

static bool is_alone(const struct rows *row, size_t column)
{
	for (size_t i = 0; i < row->count; i++)
		if (row->field[i].len && i != column)
			return false;
	return true;
}

static bool is_heading(const struct rows *row, size_t column)
{
	return is_usual_heading(&row->field[column]);
}

static bool is_total(const struct rows *row, size_t column)
{
	const struct field *key = &row->field[column];

	return is_named(key, "total") || is_named(key, "total:") || is_named(key, "totals") ||
	       is_named(key, "grand total") || is_named(key, "sum");
}

static const struct {
	bool (*shown_by)(const struct rows *row, size_t column);
	const char *remark;
} oddities[] = {
	{ is_word, "most keys are numbers" },
	{ is_alone, "the rest of its row is empty" },
	{ is_heading, "it looks like a heading" },
	{ is_total, "it looks like a total" },
};

static void count_strays(struct strays *strays, const struct rows *row, size_t column)
{
	for (size_t i = 0; i < ARRAY_SIZE(oddities); i++, strays++) {
		if (strays->count > STRAY_MAX || !oddities[i].shown_by(row, column))
			continue;
		if (!strays->count++) {
			strays->first = row->field[column];
			strays->line = row->line;
		}
	}
}

static void report_strays(const struct source *source, const struct strays *strays, size_t keys)
{
	for (size_t i = 0; i < ARRAY_SIZE(oddities); i++, strays++) {
		if (!strays->count || strays->count > STRAY_MAX || 2 * strays->count >= keys)
			continue;
		print_warn("%s: line %zu: '%.*s' counts as a request, though %s; remove any title or total",
			   source->name, strays->line, quoted_len(&strays->first),
			   strays->first.text, oddities[i].remark);
		return;
	}
}

struct trace read_trace(const char *path, struct trace_format format)
{
	struct strays strays[ARRAY_SIZE(oddities)] = {};
	struct source source = { .format = format };
	struct trace trace = {};
	struct rows rows;
	size_t room = 0;
	bool more;

	load(&source, path);
	source.format.delimiter = source.format.delimiter ?: detect_delimiter(&source);
	rows = rows_of(&source, source.format.delimiter);
	more = next_row(&rows);
	if (more && take_header(&source, &rows))
		more = next_row(&rows);
	for (; more; more = next_row(&rows)) {
		if (trace.count == room) {
			room = 2 * room + 1;
			trace.request = need(reallocarray(trace.request, room,
							  sizeof(*trace.request)));
		}
		trace.request[trace.count++] = take_key(&source, &rows);
		count_strays(strays, &rows, source.format.column);
	}
	if (rows.error)
		fatal_err("%s: line %zu: %s; mend it, or give --delimiter none if quotes are part of the keys",
			  source.name, rows.line, rows.error);
	if (!trace.count)
		fatal_err("%s: the trace is empty; it needs one key a line", source.name);
	report_strays(&source, strays, trace.count);
	free(rows.field);
	return trace;
}
