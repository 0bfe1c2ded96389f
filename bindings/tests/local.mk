check_PROGRAMS += bindings/tests/mirrors
bindings_tests_mirrors_SOURCES = \
	bindings/tests/data.c bindings/tests/data.h \
	bindings/tests/mirrors.c \
	bindings/tests/nearest.c bindings/tests/nearest.h \
	bindings/tests/samples.c bindings/tests/samples.h
bindings_tests_mirrors_CPPFLAGS = $(BINDING_CPPFLAGS)
bindings_tests_mirrors_LDADD = libdgc.la $(GC_LIBS) -lm
TESTS += bindings/tests/mirror_test.sh
EXTRA_DIST += bindings/tests/mirror_test.sh

# The same with more seeds. The mirrors must have been built, as by make check.
MIRROR_SEEDS = 100000
PHONY_TARGETS += check-mirrors
check-mirrors: bindings/tests/mirrors$(EXEEXT)
	$(AM_TESTS_ENVIRONMENT) $(srcdir)/bindings/tests/mirror_test.sh $(MIRROR_SEEDS) || [ $$? -eq 77 ]
