// SPDX-License-Identifier: GPL-2.0
#include "policy/parts.h"

void lrucache_insert_at_head(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	add_to(policy, 0, entry);
}

void lrucache_move_to_head(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	lrucache_queue_refresh(policy->queues, 0, entry);
}

struct lrucache_entry *lrucache_evict_tail(struct lrucache_policy *policy)
{
	return tail_of(policy, 0);
}

void lrucache_trial_arrive(struct lrucache_policy *policy, struct lrucache_entry *entry,
			   const struct lrucache_entry *ghost)
{
	struct lrucache_tally *tally = lrucache_state(entry);

	tally->returned = ghost;
}

void lrucache_trial_insert(struct lrucache_policy *policy, struct lrucache_entry *entry)
{
	const struct lrucache_tally *tally = lrucache_state(entry);

	add_to(policy, tally->returned ? LRUCACHE_PROVEN : LRUCACHE_ON_TRIAL, entry);
}

bool lrucache_trial_remember(struct lrucache_policy *policy, const struct lrucache_entry *victim,
			     struct lrucache_entry *ghost)
{
	if (victim->queue != LRUCACHE_ON_TRIAL)
		return false;
	add_to(policy, LRUCACHE_GHOSTS, ghost);
	return true;
}

u64 lrucache_tally_score(struct lrucache_policy *policy, const struct lrucache_entry *entry)
{
	const struct lrucache_tally *tally = lrucache_state(entry);

	return READ_ONCE(tally->uses);
}

/* The tail of the first queue, unless it has a use to spend on going round again. */
struct lrucache_entry *lrucache_second_chance(struct lrucache_policy *policy)
{
	struct lrucache_entry *entry = tail_of(policy, 0);
	struct lrucache_tally *tally = lrucache_state(entry);
	u8 uses = READ_ONCE(tally->uses);

	if (!uses)
		return entry;
	WRITE_ONCE(tally->uses, uses - 1);
	lrucache_move_to_head(policy, entry);
	return NULL;
}
