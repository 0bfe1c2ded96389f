# The stories link the library's parts directly, so that some can fail its allocations.
check_LTLIBRARIES += tests/system/libactors.la
tests_system_libactors_la_SOURCES = \
	tests/system/actor.c tests/system/actor.h \
	tests/system/cells.c tests/system/cells.h \
	tests/system/posts.c tests/system/posts.h
tests_system_libactors_la_LIBADD = ext/libruntime.la $(GC_LIBS) $(CMOCKA_LIBS)

STORIES = \
	tests/system/answer_test \
	tests/system/call_test \
	tests/system/callback_test \
	tests/system/collection_test \
	tests/system/deadlock_test \
	tests/system/fault_test \
	tests/system/field_test \
	tests/system/fork_test \
	tests/system/libgc_test \
	tests/system/lifecycle_test \
	tests/system/limit_test \
	tests/system/marking_test \
	tests/system/memory_test \
	tests/system/method_test \
	tests/system/pacing_test \
	tests/system/pipeline_test \
	tests/system/record_test \
	tests/system/reentry_test \
	tests/system/session_test \
	tests/system/stress_test \
	tests/system/tag_test \
	tests/system/textbook_test \
	tests/system/thread_test \
	tests/system/ticket_test \
	tests/system/typed_test \
	tests/system/unexport_test
check_PROGRAMS += $(STORIES)
tests_system_answer_test_LDADD = tests/system/libactors.la
tests_system_call_test_LDADD = tests/system/libactors.la
tests_system_callback_test_LDADD = tests/system/libactors.la
tests_system_collection_test_LDADD = tests/system/libactors.la
tests_system_deadlock_test_LDADD = tests/system/libactors.la
tests_system_fault_test_LDADD = tests/system/libactors.la
tests_system_field_test_LDADD = tests/system/libactors.la
tests_system_fork_test_LDADD = tests/system/libactors.la
tests_system_libgc_test_LDADD = tests/system/libactors.la
tests_system_lifecycle_test_LDADD = tests/system/libactors.la
tests_system_limit_test_LDADD = tests/system/libactors.la
tests_system_marking_test_LDADD = tests/system/libactors.la
tests_system_memory_test_LDADD = tests/system/libactors.la
tests_system_method_test_LDADD = tests/system/libactors.la
tests_system_pacing_test_LDADD = tests/system/libactors.la
tests_system_pipeline_test_LDADD = tests/system/libactors.la
tests_system_record_test_LDADD = tests/system/libactors.la
tests_system_reentry_test_LDADD = tests/system/libactors.la
tests_system_session_test_LDADD = tests/system/libactors.la
tests_system_stress_test_LDADD = tests/system/libactors.la
tests_system_tag_test_LDADD = tests/system/libactors.la
tests_system_textbook_test_LDADD = tests/system/libactors.la
tests_system_thread_test_LDADD = tests/system/libactors.la
tests_system_ticket_test_LDADD = tests/system/libactors.la
tests_system_typed_test_LDADD = tests/cli/librunner.la
tests_system_unexport_test_LDADD = tests/system/libactors.la

SYSTEM_CHECKS = tests/system/example_test.sh tests/system/symbols_test.sh
TESTS += $(STORIES) $(SYSTEM_CHECKS)
EXTRA_DIST += $(SYSTEM_CHECKS) tests/system/symbols.txt
