// SPDX-License-Identifier: MIT
/* lructl run: a command's output, computed by one caller and shared through a lease. */
#include <errno.h>
#include <fcntl.h>
#include <sha2.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lructl.h"
#include "units.h"

/* A holder that dies gives up its lease at once, so this bounds only a live, slow command. */
#define LEASE_NS NSEC_PER_DAY

/* The statuses of a shell. */
#define STATUS_CANNOT_RUN	126
#define STATUS_NOT_FOUND	127
#define STATUS_SIGNALLED	128

/* The output so far, kept while there is a lease and a chance that it fits. */
struct capture {
	int lease;		/* or -1 */
	char *data;
	size_t len;
	size_t limit;
};

static void hash_string(SHA2_CTX *sha, const char *text)
{
	SHA256Update(sha, (const uint8_t *)text, strlen(text) + 1);
}

/*
 * No string holds a NUL, so ending each with one is unambiguous. A digest fits
 * any command line in a key, and keeps secrets in it out of `lructl keys`.
 */
static struct bytes derive_key(char *const *argv)
{
	static char key[sizeof("run:4294967295:") + SHA256_DIGEST_STRING_LENGTH];
	char *directory = getcwd(NULL, 0);
	SHA2_CTX sha;

	if (!directory)
		fatal_err("cannot name the working directory: %m; change to another, or give --key");
	SHA256Init(&sha);
	hash_string(&sha, directory);
	free(directory);
	while (*argv)
		hash_string(&sha, *argv++);
	SHA256End(&sha, key + sprintf(key, "run:%u:", geteuid()));
	return (struct bytes){ key, strlen(key) };
}

/* Starts the command with its standard output on a pipe, whose other end is *@output. */
static pid_t spawn(char *const *argv, int *output)
{
	pid_t parent = getpid(), child;
	int ends[2], status;

	/* If it is inherited as ignored, there is no status to wait for. */
	signal(SIGCHLD, SIG_DFL);
	if (pipe2(ends, O_CLOEXEC))
		errno_err("cannot make a pipe");
	child = fork();
	if (child < 0)
		errno_err("cannot start %s", argv[0]);
	if (child) {
		close(ends[1]);
		*output = ends[0];
		return child;
	}

	/* If lructl is killed, a waiter runs the command again; this copy should not go on. */
	prctl(PR_SET_PDEATHSIG, SIGTERM);
	if (getppid() != parent)
		_exit(STATUS_FAILED);
	if (dup2(ends[1], STDOUT_FILENO) >= 0)
		execvp(argv[0], argv);
	status = errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
	warn("cannot run %s", argv[0]);
	_exit(status);
}

/* Closing the lease lets the next waiter start without waiting for this command's end. */
static void give_up(struct capture *capture, const char *reason)
{
	print_warn("the output is not cached: %s", reason);
	if (capture->lease >= 0)
		close(capture->lease);
	capture->lease = -1;
}

/* Pages that no output reaches are never touched, so the whole limit costs nothing. */
static void prepare(struct capture *capture, const struct lrucache *cache)
{
	struct lrucache_config config;
	int err = lrucache_get_config(cache, &config, sizeof(config));

	if (!err) {
		capture->limit = config.max_value;
		capture->data = malloc(capture->limit + 1);
	}
	if (!capture->data)
		give_up(capture, explain(err ?: -ENOMEM));
}

static void pass_on(int output, struct capture *capture, const char *name)
{
	static char chunk[64 << 10];
	ssize_t len;

	while ((len = read(output, chunk, sizeof(chunk))) > 0) {
		size_t total = capture->len + len;

		if (capture->lease >= 0 && total > capture->limit)
			give_up(capture, explain_store(name, -EMSGSIZE, total));
		if (capture->lease >= 0) {
			memcpy(capture->data + capture->len, chunk, len);
			capture->len = total;
		}
		fwrite(chunk, 1, len, stdout);
		flush_stdout();
	}
	if (len)
		errno_err("cannot read the command's output");
}

static int execute(const struct args *args, struct capture *capture)
{
	int output, status;
	pid_t child = spawn(args->operand, &output);

	pass_on(output, capture, args->cache);
	if (waitpid(child, &status, 0) < 0)
		errno_err("cannot wait for %s", args->operand[0]);
	return WIFSIGNALED(status) ? STATUS_SIGNALLED + WTERMSIG(status) : WEXITSTATUS(status);
}

int cmd_run(const struct args *args)
{
	uint64_t ttl = duration_option(args, OPT_TTL), idle = duration_option(args, OPT_IDLE);
	const char *given = args->option[OPT_KEY];
	struct bytes key = given ? to_key(args, given) : derive_key(args->operand);
	struct lrucache *cache = open_cache(args->cache, LRUCACHE_READ | LRUCACHE_WRITE);
	struct capture capture = {};
	int status, err;
	void *value;
	ssize_t len;

	/* No signal has a handler: only stopping and continuing can interrupt the wait. */
	do {
		len = lrucache_fetch(cache, key.data, key.len, LRUCACHE_FOREVER, LEASE_NS, &value,
				     &capture.lease);
	} while (len == -EINTR);
	if (len >= 0) {
		fwrite(value, 1, len, stdout);
		free(value);
		return STATUS_DONE;
	}
	if (len == -ENOENT)
		prepare(&capture, cache);
	else
		give_up(&capture, explain(len));

	status = execute(args, &capture);
	if (!status && capture.lease >= 0) {
		err = lrucache_fill(capture.lease, capture.data, capture.len, ttl, idle);
		/* A key that was changed meanwhile is meant not to get this older output. */
		if (err && err != -ESTALE)
			give_up(&capture, explain_store(args->cache, err, capture.len));
	}
	free(capture.data);
	return status;
}
