noinst_LTLIBRARIES += ext/libheap.la
ext_libheap_la_SOURCES = \
	ext/heap/address_set.c ext/heap/address_set.h \
	ext/heap/condensed.c ext/heap/condensed.h \
	ext/heap/entries.c \
	ext/heap/exits.c \
	ext/heap/exports.c \
	ext/heap/heap.h \
	ext/heap/hooks.c \
	ext/heap/kinds.c ext/heap/kinds.h \
	ext/heap/libgc.h \
	ext/heap/marker.c ext/heap/marker.h \
	ext/heap/pages.c ext/heap/pages.h \
	ext/heap/sentinel.c ext/heap/sentinel.h \
	ext/heap/slots.c ext/heap/slots.h \
	ext/heap/survey.c ext/heap/survey.h \
	ext/heap/tables.h \
	ext/heap/walk.c ext/heap/walk.h
ext_libheap_la_LIBADD = $(GC_LIBS)

HEAP_TESTS = tests/unit/heap_hooks_test tests/unit/heap_overflow_test \
	tests/unit/heap_summary_test tests/unit/heap_tables_test
HEAP_TEST_LIBS = tests/unit/libheapworld.la ext/libheap.la ext/libbase.la $(CMOCKA_LIBS)
check_PROGRAMS += $(HEAP_TESTS)
TESTS += $(HEAP_TESTS)
SANITIZED_TESTS += $(HEAP_TESTS)
check_LTLIBRARIES += tests/unit/libheapworld.la
tests_unit_libheapworld_la_SOURCES = \
	tests/unit/heap_judge.c tests/unit/heap_seeds.c tests/unit/heap_world.c tests/unit/heap_world.h
tests_unit_heap_hooks_test_SOURCES = tests/unit/heap_hooks_test.c
tests_unit_heap_hooks_test_LDADD = $(HEAP_TEST_LIBS)
tests_unit_heap_overflow_test_SOURCES = tests/unit/heap_overflow_test.c
tests_unit_heap_overflow_test_LDADD = $(HEAP_TEST_LIBS)
tests_unit_heap_summary_test_SOURCES = tests/unit/heap_summary_test.c
tests_unit_heap_summary_test_LDADD = $(HEAP_TEST_LIBS)
tests_unit_heap_tables_test_SOURCES = tests/unit/heap_tables_test.c
tests_unit_heap_tables_test_LDADD = $(HEAP_TEST_LIBS)
