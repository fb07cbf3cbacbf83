#!/bin/sh
# SPDX-License-Identifier: MIT
# Runs COMMAND at most LIMIT times in a WINDOW, counted across all who use the same NAME:
#   rate_limit.sh alerts 5 10m mail -s 'disk full' root
# Past the limit, the exit status is 75 (EX_TEMPFAIL).
set -eu

usage() {
	echo "usage: ${0##*/} NAME LIMIT WINDOW COMMAND..." >&2
	exit 2
}

[ $# -ge 4 ] || usage
name=$1 limit=$2 window=$3
shift 3
[ "$limit" -ge 0 ] 2>/dev/null || usage

# The addition is atomic. Only the call that makes the key sets its expiry, which ends the window.
count=$(lructl incr "rate:$name" --ttl "$window")
if [ "$count" -gt "$limit" ]; then
	echo "${0##*/}: $name is over its limit of $limit in $window" >&2
	exit 75
fi
exec "$@"
