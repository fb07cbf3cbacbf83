// SPDX-License-Identifier: MIT
/* Usage: raw_ioctl KEY [VALUE]. Prints or stores a short value, with no library. */
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/lrucache.h>

int main(int argc, char **argv)
{
	struct lrucache_op op = { .code = argc == 3 ? LRUCACHE_OP_PUT : LRUCACHE_OP_GET };
	char buf[4096];
	int fd;

	if (argc != 2 && argc != 3)
		errx(2, "usage: raw_ioctl KEY [VALUE]");
	fd = open("/dev/lrucache", O_RDWR);
	if (fd < 0)
		err(1, "/dev/lrucache");
	op.key = (uintptr_t)argv[1];
	op.key_len = strlen(argv[1]);
	op.value = (uintptr_t)(argc == 3 ? argv[2] : buf);
	op.value_size = argc == 3 ? strlen(argv[2]) : sizeof(buf);
	/* A miss is ENOENT, and a value too long for the buffer is ERANGE. */
	if (ioctl(fd, LRUCACHE_IOC_OP, &op))
		err(1, "%s", argv[1]);
	if (op.code == LRUCACHE_OP_GET)
		fwrite(buf, 1, op.result.value_len, stdout);
	return 0;
}
