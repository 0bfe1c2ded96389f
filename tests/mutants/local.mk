EXTRA_DIST += \
	tests/mutants/always.txt tests/mutants/survivors.txt \
	tests/mutants/mutants.py tests/mutants/sites.py \
	tests/mutants/runner.c tests/mutants/switch.c tests/mutants/switch.h

# The runner does the work of seeds_test and every_step_test, and can stop sooner.
PHONY_TARGETS += mutants
mutants: $(sim_tests)
	$(top_srcdir)/tests/mutants/mutants.py $(MUTANTS) \
		--cc='$(CC) -std=c11 $(AM_CPPFLAGS)' --libs='tests/.libs/libstory.a $(CMOCKA_LIBS)' \
		$$(printf '%s.$(OBJEXT)\n' $(sim_tests) | grep -v -e /seeds_test -e /every_step_test)
