/* SPDX-License-Identifier: MIT */
/* What the library's files share. All is static, so the archive exports only the API. */
#ifndef LRUCACHE_INTERNAL_H
#define LRUCACHE_INTERNAL_H

#include <errno.h>
#include <string.h>
#include <sys/ioctl.h>

#include "lrucache.h"

/* The size of a struct whose last member, in the first release, was @member. */
#define SIZE_UP_TO(type, member) (offsetof(type, member) + sizeof(((type *)0)->member))

struct lrucache {
	int fd;
};

static inline int call(int fd, unsigned long request, const void *arg)
{
	int ret = ioctl(fd, request, arg);

	return ret < 0 ? -errno : ret;
}

/* Takes a struct from a caller built against an older or a newer header. */
static inline int copy_struct(void *dst, size_t dst_size, const void *src, size_t src_size,
			      size_t first_size)
{
	if (src_size < first_size)
		return -EINVAL;
	for (size_t i = dst_size; i < src_size; i++)
		if (((const char *)src)[i])
			return -E2BIG;
	memset(dst, 0, dst_size);
	memcpy(dst, src, src_size < dst_size ? src_size : dst_size);
	return 0;
}

#endif /* LRUCACHE_INTERNAL_H */
