# SPDX-License-Identifier: MIT
# The fuzzer of lructl's parsers. It runs on the host, since it needs no module.

PARSER_SOURCES := $(wildcard tests/parsers/*.c) $(addprefix tools/lructl/,rows.c trace.c units.c)

build/tests/parsers: $(PARSER_SOURCES) $(wildcard tests/parsers/*.h tools/lructl/*.h)
	@mkdir -p $(@D)
	$(CC) $(USER_CFLAGS) -Wno-unused-parameter -Itools/lructl -fsanitize=address,undefined \
		-fno-sanitize-recover=all -o $@ $(PARSER_SOURCES)

test-programs: build/tests/parsers

.PHONY: fuzz-parsers
fuzz-parsers: ## fuzz lructl's parsers under ASan and UBSan, from a new seed or LRUCACHE_SEED
	@scripts/setup vm
	@$(MAKE) -s build/tests/parsers
	@LRUCACHE_SEED=$${LRUCACHE_SEED:-$$(date +%s)} \
		LRUCACHE_FUZZ_INPUTS=$${LRUCACHE_FUZZ_INPUTS:-2000000} build/tests/parsers
