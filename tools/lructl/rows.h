/* SPDX-License-Identifier: MIT */
#ifndef LRUCTL_ROWS_H
#define LRUCTL_ROWS_H

#include <stdbool.h>
#include <stddef.h>

/* Delimiters that are no character. */
#define DELIMITER_DETECT	0
#define DELIMITER_NONE		(-1)	/* a line is one field, quotes and all */
#define DELIMITER_UNUSED	(-2)	/* a line is one field, which may be quoted */

#define UTF8_BOM "\xef\xbb\xbf"

struct field {
	char *text;		/* in the input: not terminated, and without outer quotes */
	size_t len;
	bool quoted;		/* so its own quotes are still doubled */
};

/* A cursor over the rows of a text. Set the first three members, and zero the rest. */
struct rows {
	char *at;		/* ends with NUL */
	size_t next_line;	/* the number of the line at @at */
	int delimiter;		/* a space stands for any run of spaces and tabs */

	size_t line;		/* where the current row starts */
	struct field *field;	/* the caller frees it */
	size_t count, room;
	const char *error;	/* why next_row() stopped before the end */
};

/* Moves to the next row that has anything in it. */
bool next_row(struct rows *rows);

/* Undoubles a field's quotes in the input, which then cannot be read again. */
void unquote(struct field *field);

#endif /* LRUCTL_ROWS_H */
