// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "guest.h"

void fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "# %s:%d: required %s (last error: %m)\n", file, line, condition);
	_exit(EXIT_FAILURE);
}

__u64 now(void)
{
	struct timespec time;

	require(!clock_gettime(CLOCK_BOOTTIME, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

void pass_time(__u64 ns)
{
	struct timespec left = { .tv_sec = ns / SECOND, .tv_nsec = ns % SECOND };

	while (nanosleep(&left, &left))
		require(errno == EINTR);
}

bool on_debug_kernel(void)
{
	const char *sanitizer = getenv("LRUCACHE_SANITIZER");

	return sanitizer && *sanitizer;
}

unsigned int scaled(unsigned int size)
{
	return on_debug_kernel() ? size / 20 : size;
}

pid_t spawn(void (*body)(int fd, int index), int fd, int index)
{
	pid_t child = fork();

	require(child >= 0);
	if (child)
		return child;
	require(!prctl(PR_SET_PDEATHSIG, SIGKILL));
	body(fd, index);
	_exit(EXIT_SUCCESS);
}

bool passed(pid_t child)
{
	int status;

	require(waitpid(child, &status, 0) == child);
	return !status;
}

static pthread_barrier_t *starting_line;
static void (*racer_body)(int fd, int index);

static void racer(int fd, int index)
{
	run_on_cpu(index);
	pthread_barrier_wait(starting_line);
	racer_body(fd, index);
}

bool race(void (*body)(int fd, int index), int fd, int count)
{
	pthread_barrierattr_t shared;
	pid_t children[count];
	bool all = true;

	racer_body = body;
	starting_line = shared_memory(sizeof(*starting_line));
	pthread_barrierattr_init(&shared);
	pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
	require(!pthread_barrier_init(starting_line, &shared, count));
	for (int i = 0; i < count; i++)
		children[i] = spawn(racer, fd, i);
	for (int i = 0; i < count; i++)
		all &= passed(children[i]);
	return all;
}

void run_on_cpu(int index)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(index % 2, &set);
	require(!sched_setaffinity(0, sizeof(set), &set));
}

bool is_asleep(pid_t child)
{
	return strstr(read_file(format("/proc/%d/stat", child)), ") S ");
}

void kill_child(pid_t child)
{
	int status;

	require(!kill(child, SIGKILL));
	require(waitpid(child, &status, 0) == child);
	require(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

void *shared_memory(size_t size)
{
	size_t mapped = (size + PAGE - 1) / PAGE * PAGE;
	char *start = mmap(NULL, mapped + PAGE, PROT_READ | PROT_WRITE,
			   MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	require(start != MAP_FAILED);
	require(!mprotect(start + mapped, PAGE, PROT_NONE));
	return start + mapped - size;
}

void *bad_address(void)
{
	return shared_memory(0);
}

void *read_only(const void *data, size_t size)
{
	void *copy = shared_memory(PAGE);

	require(size <= PAGE);
	memcpy(copy, data, size);
	require(!mprotect(copy, PAGE, PROT_READ));
	return copy;
}

char *format(const char *pattern, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, pattern);
	require(vasprintf(&text, pattern, arguments) >= 0);
	va_end(arguments);
	return text;
}

char *read_file(const char *path)
{
	FILE *file = fopen(path, "re");
	char *text = NULL;
	size_t size;

	require(file);
	if (getdelim(&text, &size, '\0', file) < 0)
		text = "";
	require(!ferror(file));
	fclose(file);
	return text;
}

void write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	require(fd >= 0);
	require(write(fd, text, strlen(text)) == strlen(text));
	close(fd);
}

long long read_number(const char *path, const char *label)
{
	const char *found = strstr(read_file(path), label);

	require(found);
	return atoll(found + strlen(label));
}

unsigned int occurrences(const char *text, const char *part)
{
	unsigned int count = 0;

	for (; (text = strstr(text, part)); text++)
		count++;
	return count;
}
