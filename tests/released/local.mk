# Today's library beside release 0.1.0. It builds that release, so it is no part of make check.
RELEASED_TESTS = \
	tests/released/stories_released_first.test \
	tests/released/stories_current_first.test \
	tests/released/c_programs.test \
	tests/released/ecl_programs.test \
	tests/released/guile_programs.test \
	tests/released/mixed.test \
	tests/released/numbers.test
TEST_EXTENSIONS += .test
EXTRA_DIST += $(RELEASED_TESTS) tests/released/build tests/released/common.sh \
	tests/released/plants.sh tests/released/switch.c
CLEANFILES += tests/released/switch.so tests/released/*.log tests/released/*.trs

# Binding is lazy, because these stories get their library only after they fork: see switch.c.
EXTRA_PROGRAMS += tests/released/mixed_test
tests_released_mixed_test_SOURCES = tests/released/mixed_test.c tests/cli/tool.c \
	tests/system/actor.c tests/system/cells.c
tests_released_mixed_test_CFLAGS = $(AM_CFLAGS)
tests_released_mixed_test_LDFLAGS = $(AM_LDFLAGS) -no-install -Wl,-z,lazy
tests_released_mixed_test_LDADD = libdgc.la ext/libnet.la ext/libbase.la $(GC_LIBS) \
	$(CMOCKA_LIBS) -ldl

tests/released/switch.so: tests/released/switch.c
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(CC) -D_GNU_SOURCE $(CFLAGS) -shared -fPIC \
		-Wl,-soname,libdgc.so.0 -o $@ $(srcdir)/tests/released/switch.c -ldl

tests/released/0.1.0/built: tests/released/build
	$(AM_V_GEN)CC='$(CC)' $(srcdir)/tests/released/build $(abs_top_srcdir) $(@D)

clean-local:
	rm -rf tests/released/0.1.0

PHONY_TARGETS += check-released released-plants
check-released: all
	$(MAKE) $(AM_MAKEFLAGS) tests/released/0.1.0/built tests/released/switch.so \
		tests/released/mixed_test tests/unit/net_format_test tests/unit/wire_test
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(RELEASED_TESTS)' check_PROGRAMS= \
		check_LTLIBRARIES= TEST_SUITE_LOG=tests/released/suite.log

released-plants:
	$(srcdir)/tests/released/plants.sh $(abs_top_srcdir)
