# SPDX-License-Identifier: MIT
"""Other implementations of the policies that leave nothing open, to count misses with."""
from collections import OrderedDict, defaultdict

import cachetools

CACHETOOLS = {"lru": cachetools.LRUCache, "fifo": cachetools.FIFOCache}


def lfu_misses(keys: list[bytes], capacity: int) -> int:
    """Ties go to the least recently used, which cachetools' LFUCache does not promise."""
    uses: dict[bytes, int] = {}
    oldest_first: dict[int, OrderedDict[bytes, None]] = defaultdict(OrderedDict)
    missed = 0

    def take(key: bytes) -> int:
        count = uses.pop(key)
        del oldest_first[count][key]
        if not oldest_first[count]:
            del oldest_first[count]
        return count

    for key in keys:
        missed += key not in uses
        if key not in uses and len(uses) == capacity:
            take(next(iter(oldest_first[min(oldest_first)])))
        uses[key] = take(key) + 1 if key in uses else 1
        oldest_first[uses[key]][key] = None
    return missed


def mru_misses(keys: list[bytes], capacity: int) -> int:
    """Storing a key is a use, which it is not in cachetools' MRUCache."""
    cache: set[bytes] = set()
    missed, last = 0, b""
    for key in keys:
        if key not in cache:
            missed += 1
            if len(cache) == capacity:
                cache.remove(last)
            cache.add(key)
        last = key
    return missed


PLAIN = {"lfu": lfu_misses, "mru": mru_misses}


def misses(policy: str, keys: list[bytes], capacity: int) -> int:
    if policy in PLAIN:
        return PLAIN[policy](keys, capacity)
    cache, missed = CACHETOOLS[policy](capacity), 0
    for key in keys:
        if not cache.get(key):
            cache[key] = True
            missed += 1
    return missed
