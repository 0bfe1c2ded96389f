TESTS += tests/layers/layers_test.sh
EXTRA_DIST += ext/layers tests/layers/check.awk tests/layers/layers_test.sh
