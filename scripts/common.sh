# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Shared by the developer commands: where things are, and how to complain.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Kernels are slow to get, so they live outside the checkout.
cache=${LRUCACHE_KERNELS:-${XDG_CACHE_HOME:-$HOME/.cache}/lrucache}
export top cache
PATH=$PATH:/usr/sbin:/sbin

say() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
	say "$@"
	exit 1
}

# A make that is not a child of the make that may have called this script.
own_make() {
	env -u MAKEFLAGS -u MAKELEVEL -u MFLAGS make -j"$(nproc)" "$@"
}
