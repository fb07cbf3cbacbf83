# SPDX-License-Identifier: MIT
# Reads one guest's output, prints each failure, and ends with "PASSED FAILED SKIPPED".
# The input is TAP or nested KTAP, or pytest's report. Several programs' outputs may
# follow each other, each ended by "# exit STATUS NAME". The variable status is the guest's.

function fail(why)
{
	print why
	failed++
	failed_here++
}

# Checks the plan of the level that has just ended. Only KUnit's parameters come without one.
function close_level(depth, name)
{
	if (depth in plan) {
		if (plan[depth] != seen[depth] + 0)
			fail(name ": " seen[depth] + 0 " results for a plan of " plan[depth])
	} else if (depth < 2) {
		fail(name ": no plan")
	}
	delete plan[depth]
	delete seen[depth]
	delete bad[depth]
}

function close_program(name, code)
{
	close_level(0, name)
	if (code != 0 && !failed_here)
		fail(name ": exit status " code)
	failed_here = open = 0
}

{
	match($0, /^ */)
	depth = RLENGTH / 4
}

/^ *1\.\.[0-9]+/ {
	plan[depth] = substr($1, 4) + 0
	open = 1
}

/^ *(not )?ok [0-9]+/ {
	open = 1
	seen[depth]++
	parent = (depth + 1) in seen || (depth + 1) in plan
	explained = (depth + 1) in bad
	sub(/^ */, "")
	if (parent)
		close_level(depth + 1, $0)
	if ($1 == "not") {
		bad[depth] = 1
		if (!explained)
			fail($0)
	} else if (!parent) {
		if (toupper($0) ~ /# (SKIP|XFAIL)/)
			skipped++
		else
			passed++
	}
}

/^# exit [0-9]+ / {
	close_program($4, $3)
}

/^(FAILED|ERROR) [^ ]+\.py/ {
	print
}

# pytest's last line, as in "1 failed, 20 passed, 2 skipped in 3.04s".
/^[0-9]+ [a-z]+(, [0-9]+ [a-z]+)* in [0-9.]+s/ {
	for (i = 1; $i != "in"; i += 2) {
		if ($(i + 1) ~ /^passed/)
			passed += $i
		else if ($(i + 1) ~ /^(failed|error|xpassed)/)
			failed += $i
		else if ($(i + 1) ~ /^(skipped|xfailed)/)
			skipped += $i
	}
}

END {
	if (open)
		close_program("the output", 0)
	if (status == 125)
		fail("the guest failed")
	else if (status != 0 && !failed)
		fail("exit status " status)
	if (passed + failed + skipped == 0)
		fail("no test ran")
	print passed + 0, failed + 0, skipped + 0
}
