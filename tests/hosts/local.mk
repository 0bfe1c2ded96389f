HOST_STORIES = \
	tests/hosts/access_test \
	tests/hosts/allocation_test \
	tests/hosts/distance_test \
	tests/hosts/flood_test \
	tests/hosts/hand_off_test \
	tests/hosts/names_test \
	tests/hosts/partition_test
check_PROGRAMS += $(HOST_STORIES)
TESTS += $(HOST_STORIES)
tests_hosts_access_test_LDADD = tests/cli/librunner.la $(ZMQ_LIBS)
tests_hosts_allocation_test_LDADD = tests/cli/librunner.la
tests_hosts_distance_test_LDADD = tests/cli/librunner.la tests/support/libproxy.la
tests_hosts_flood_test_LDADD = tests/cli/librunner.la
tests_hosts_hand_off_test_LDADD = tests/cli/librunner.la
tests_hosts_names_test_LDADD = tests/unit/libnetnodes.la
tests_hosts_partition_test_LDADD = tests/cli/librunner.la
