check_PROGRAMS += tests/chaos/chaos_test
TESTS += tests/chaos/chaos_test
EXTRA_DIST += tests/chaos/plants.sh
tests_chaos_chaos_test_SOURCES = \
	tests/chaos/chaos_test.c \
	tests/chaos/checks.c tests/chaos/checks.h \
	tests/chaos/faults.c tests/chaos/faults.h \
	tests/chaos/guests.c tests/chaos/guests.h \
	tests/chaos/member.c tests/chaos/member.h \
	tests/chaos/model.c tests/chaos/model.h \
	tests/chaos/mutation.c tests/chaos/mutation.h
tests_chaos_chaos_test_LDADD = tests/system/libactors.la tests/support/libproxy.la

PHONY_TARGETS += chaos chaos-plants
# glibc counts its threads' caches of freed blocks as memory in use, and they fill for minutes.
chaos: tests/chaos/chaos_test
	GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
		CHAOS_SECONDS=$${CHAOS_SECONDS:-120} CHAOS_SEED=$${CHAOS_SEED:-$$(date +%s)} \
		tests/chaos/chaos_test

chaos-plants: tests/chaos/chaos_test
	$(top_srcdir)/tests/chaos/plants.sh tests/chaos/chaos_test
