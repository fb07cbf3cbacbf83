// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "cache.h"
#include "stall.h"

#define SIZE (2 * PAGE)

static struct {
	void *memory;
	int faults;
	pthread_t thread;
	int fd;
	unsigned long request;
	void *argument;
	int result;
} held;

void *stalling_memory(void)
{
	struct uffdio_register area = { .range.len = SIZE, .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { .api = UFFD_API };

	held.memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	require(held.memory != MAP_FAILED);
	area.range.start = addr(held.memory);
	held.faults = syscall(SYS_userfaultfd, O_CLOEXEC | O_NONBLOCK);
	require(held.faults >= 0);
	require(!call(held.faults, UFFDIO_API, &api));
	require(!call(held.faults, UFFDIO_REGISTER, &area));
	return held.memory;
}

static void *make_call(void *unused)
{
	held.result = call(held.fd, held.request, held.argument);
	return NULL;
}

void stall(int fd, unsigned long request, void *argument)
{
	struct pollfd fault = { .fd = held.faults, .events = POLLIN };

	held.fd = fd;
	held.request = request;
	held.argument = argument;
	require(!pthread_create(&held.thread, NULL, make_call, NULL));
	require(eventually(poll(&fault, 1, 0) == 1));
}

int resume(const char *contents)
{
	char *source = shared_memory(SIZE);
	struct uffdio_copy copy = { .dst = addr(held.memory), .src = addr(source), .len = SIZE };

	memcpy(source, contents, strlen(contents));
	require(!call(held.faults, UFFDIO_COPY, &copy));
	require(!pthread_join(held.thread, NULL));
	return held.result;
}
