/* SPDX-License-Identifier: MIT */
#ifndef LRUCTL_TRACE_H
#define LRUCTL_TRACE_H

#include "rows.h"

/* What the user has said of a trace; all zero leaves everything to be detected. */
struct trace_format {
	int delimiter;
	enum { HEADER_DETECT, HEADER_PRESENT, HEADER_ABSENT } header;
	size_t column;			/* from 0 */
	const char *column_name;	/* overrides @column; needs HEADER_PRESENT */
};

struct request {
	const char *key;
	size_t len;
};

struct trace {
	struct request *request;
	size_t count;			/* at least 1 */
};

/* Reads all of @path, or of standard input for "-", or ends the process with the reason. */
struct trace read_trace(const char *path, struct trace_format format);

#endif /* LRUCTL_TRACE_H */
