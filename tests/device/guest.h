/* SPDX-License-Identifier: MIT */
/* What the tests need of the guest: time, processes, files and memory. */
#ifndef TESTS_GUEST_H
#define TESTS_GUEST_H

#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define KIB	1024
#define MIB	(1024 * KIB)
#define PAGE	4096

#define MS	1000000ULL
#define SECOND	(1000 * MS)
#define HOUR	(3600 * SECOND)

/* Ends the process as a failure. For helpers and children, which have no harness. */
#define require(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
[[gnu::noreturn]] void fail(const char *file, int line, const char *condition);

/* Whether the condition comes true within a time that no emulator is slow enough to need. */
#define eventually(condition) ({				\
	__u64 give_up = now() + 60 * SECOND;			\
	bool met;						\
								\
	while (met = (condition), !met && now() < give_up)	\
		pass_time(2 * MS);				\
	met;							\
})

__u64 now(void);
void pass_time(__u64 ns);

bool on_debug_kernel(void);
/* A bulk size, reduced where the kernel's checks make each call slow. */
unsigned int scaled(unsigned int size);

/* Forks a child that runs @body, passes unless a require() fails, and dies with its parent. */
pid_t spawn(void (*body)(int fd, int index), int fd, int index);
bool passed(pid_t child);
/* Runs @count children, spread over two CPUs and started together. Whether all passed. */
bool race(void (*body)(int fd, int index), int fd, int count);
/* Binds the caller to one of two CPUs, and fails if the guest has only one. */
void run_on_cpu(int index);
bool is_asleep(pid_t child);
void kill_child(pid_t child);

/* Zeroed memory that children share. The page after it cannot be read or written. */
void *shared_memory(size_t size);
void *bad_address(void);
/* A copy that the kernel can read but not write. */
void *read_only(const void *data, size_t size);

/* Strings from these and other helpers last until the test's process ends. */
[[gnu::format(printf, 1, 2)]] char *format(const char *pattern, ...);
char *read_file(const char *path);
void write_file(const char *path, const char *text);
/* The number after the first @label in a file. */
long long read_number(const char *path, const char *label);
unsigned int occurrences(const char *text, const char *part);

#endif
