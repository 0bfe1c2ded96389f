noinst_LTLIBRARIES += ext/libwire.la
ext_libwire_la_SOURCES = \
	ext/wire/inspect.c ext/wire/inspect.h \
	ext/wire/record.c ext/wire/record.h \
	ext/wire/signature.c ext/wire/signature.h \
	ext/wire/text.c ext/wire/text.h \
	ext/wire/ticket.c ext/wire/ticket.h \
	ext/wire/token.c ext/wire/token.h

check_PROGRAMS += tests/unit/wire_test
TESTS += tests/unit/wire_test
SANITIZED_TESTS += tests/unit/wire_test
tests_unit_wire_test_SOURCES = tests/unit/wire_test.c
tests_unit_wire_test_LDADD = ext/libwire.la ext/libbase.la $(MSGPACK_LIBS) $(CMOCKA_LIBS)
