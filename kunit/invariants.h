/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LRUCACHE_INVARIANTS_H
#define LRUCACHE_INVARIANTS_H

#include "store/cache.h"

unsigned long t_ghosts(struct lrucache *cache);
/* What is wrong with the cache's structure or accounts, or NULL. */
const char *lrucache_test_broken_invariant(struct lrucache *cache);

#endif
