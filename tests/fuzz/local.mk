FUZZ_TARGET_FILES = \
	tests/fuzz/cluster.c tests/fuzz/cluster.h \
	tests/fuzz/collector.c \
	tests/fuzz/decoders.c \
	tests/fuzz/signatures.c \
	tests/fuzz/target.h \
	tests/sim/invariants.c tests/sim/invariants.h

check_PROGRAMS += tests/fuzz/fuzz_test
TESTS += tests/fuzz/fuzz_test
SANITIZED_TESTS += tests/fuzz/fuzz_test
tests_fuzz_fuzz_test_SOURCES = tests/fuzz/fuzz_test.c $(FUZZ_TARGET_FILES)
# Flags of its own give it its own object for invariants.c, which libsim.la builds with libtool.
tests_fuzz_fuzz_test_CFLAGS = $(AM_CFLAGS)
tests_fuzz_fuzz_test_LDADD = ext/libcollector.la ext/libwire.la ext/libnet.la ext/libbase.la \
	$(MSGPACK_LIBS) $(CMOCKA_LIBS)

FUZZ_CC = clang
FUZZ_CFLAGS = -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
FUZZ_SECONDS = 600

# The code under test needs libFuzzer's instrumentation, so it is compiled again.
FUZZER_FILES = tests/fuzz/libfuzzer.c $(FUZZ_TARGET_FILES) \
	ext/net/channel/frame.c ext/net/terms/address.c \
	$(ext_libbase_la_SOURCES) $(ext_libcollector_la_SOURCES) $(ext_libwire_la_SOURCES)
EXTRA_DIST += tests/fuzz/libfuzzer.c
CLEANFILES += tests/fuzz/fuzzer

tests/fuzz/fuzzer: $(FUZZER_FILES)
	@$(MKDIR_P) tests/fuzz
	$(AM_V_CCLD)$(FUZZ_CC) -std=c11 $(AM_CPPFLAGS) $(FUZZ_CFLAGS) -o $@ \
		$$(printf '$(top_srcdir)/%s\n' $(FUZZER_FILES) | grep '\.c$$') $(MSGPACK_LIBS)

FUZZ_RUNS = fuzz-record fuzz-frame fuzz-ticket fuzz-signature fuzz-collector
PHONY_TARGETS += fuzz $(FUZZ_RUNS)
fuzz: $(FUZZ_RUNS)

# -max_len is FUZZ_MAX_INPUT. -timeout catches a flush that never ends.
$(FUZZ_RUNS): tests/fuzz/fuzzer
	@name=$@ && name=$${name#fuzz-} && $(MKDIR_P) tests/fuzz/corpus/$$name && \
	FUZZ_TARGET=$$name tests/fuzz/fuzzer -max_total_time=$(FUZZ_SECONDS) -max_len=2048 \
		-timeout=20 -artifact_prefix=tests/fuzz/$$name- tests/fuzz/corpus/$$name
