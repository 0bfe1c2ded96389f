noinst_LTLIBRARIES += ext/libnet.la
ext_libnet_la_SOURCES = \
	ext/net/terms/address.c ext/net/terms/address.h \
	ext/net/terms/bytes.h \
	ext/net/terms/terms.c ext/net/terms/terms.h \
	ext/net/channel/channel.c ext/net/channel/channel.h \
	ext/net/channel/delivery.c ext/net/channel/delivery.h \
	ext/net/channel/frame.c ext/net/channel/frame.h \
	ext/net/channel/lull.c ext/net/channel/lull.h \
	ext/net/channel/queue.c ext/net/channel/queue.h \
	ext/net/channel/session.c ext/net/channel/session.h \
	ext/net/channel/stream.c ext/net/channel/stream.h \
	ext/net/access/connection.c ext/net/access/connection.h \
	ext/net/access/descriptors.c ext/net/access/descriptors.h \
	ext/net/access/endpoint.c ext/net/access/endpoint.h \
	ext/net/access/error.c ext/net/access/error.h \
	ext/net/access/inherited.c ext/net/access/inherited.h \
	ext/net/access/keyring.c ext/net/access/keyring.h \
	ext/net/access/listener.c ext/net/access/listener.h \
	ext/net/access/resolver.c ext/net/access/resolver.h \
	ext/net/zeromq/curve.c ext/net/zeromq/curve.h \
	ext/net/zeromq/door.c ext/net/zeromq/door.h \
	ext/net/zeromq/link.c ext/net/zeromq/link.h \
	ext/net/zeromq/poller.c ext/net/zeromq/poller.h \
	ext/net/zeromq/router.c ext/net/zeromq/router.h \
	ext/net/zeromq/socket.c ext/net/zeromq/socket.h \
	ext/net/zeromq/transport.c ext/net/zeromq/transport.h \
	ext/net/peers/connector.c ext/net/peers/connector.h \
	ext/net/peers/death.c ext/net/peers/death.h \
	ext/net/peers/dial.c ext/net/peers/dial.h \
	ext/net/peers/greeting.c ext/net/peers/greeting.h \
	ext/net/peers/peer.c ext/net/peers/peer.h \
	ext/net/peers/receive.c ext/net/peers/receive.h \
	ext/net/peers/roster.c ext/net/peers/roster.h \
	ext/net/peers/station.c ext/net/peers/station.h \
	ext/net/keys.c ext/net/keys.h \
	ext/net/net.c ext/net/net.h
ext_libnet_la_LIBADD = $(ZMQ_LIBS)

check_LTLIBRARIES += tests/support/libproxy.la tests/unit/libnetnodes.la
tests_support_libproxy_la_SOURCES = tests/support/proxy.c tests/support/proxy.h
tests_unit_libnetnodes_la_SOURCES = tests/unit/net_nodes.c tests/unit/net_nodes.h
tests_unit_libnetnodes_la_LIBADD = tests/support/libproxy.la ext/libnet.la ext/libbase.la $(CMOCKA_LIBS)

NET_TESTS = \
	tests/unit/channel_test \
	tests/unit/lull_test \
	tests/unit/net_access_test \
	tests/unit/net_death_test \
	tests/unit/net_departure_test \
	tests/unit/net_descriptor_test \
	tests/unit/net_fault_test \
	tests/unit/net_format_test \
	tests/unit/net_process_test \
	tests/unit/net_slow_test \
	tests/unit/net_test
check_PROGRAMS += $(NET_TESTS)
TESTS += $(NET_TESTS)
SANITIZED_TESTS += $(NET_TESTS)
tests_unit_channel_test_LDADD = ext/libnet.la ext/libbase.la $(CMOCKA_LIBS)
tests_unit_lull_test_LDADD = ext/libnet.la ext/libbase.la $(CMOCKA_LIBS)
tests_unit_net_access_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_descriptor_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_death_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_departure_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_fault_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_format_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_process_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_slow_test_LDADD = tests/unit/libnetnodes.la
tests_unit_net_test_LDADD = tests/unit/libnetnodes.la
