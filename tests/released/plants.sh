#!/bin/sh
# Shows that make check-released can fail: it breaks a clone of the committed sources in one way
# after another, and names the tests that notice. Usage: plants.sh REPOSITORY
set -eu
unset MAKEFLAGS MFLAGS
jobs=$(getconf _NPROCESSORS_ONLN)
clone=$(mktemp -d)
trap 'rm -rf "$clone"' EXIT
git clone --quiet "$1" "$clone"
cd "$clone"
autoreconf --install >/dev/null 2>&1
mkdir _build
(cd _build && ../configure --quiet --disable-static --without-guile --without-ecl)
status=0

check() {
    make -s -j"$jobs" -C _build check-released RELEASED_TESTS="$*" >log 2>&1
}

# plant WHAT TEST SED-SCRIPT FILE...
plant() {
    what=$1 test=tests/released/$2 script=$3
    shift 3
    sed -i -E "$script" "$@"
    if ! check "$test.test" && grep -q "^FAIL: $test" log; then
        echo "caught by $test.test: $what"
        grep -E '^(FAILED: .*changed|.  FAILED  . [a-z])' "_build/$test.log" | sort -u
    else
        echo "MISSED by $test.test: $what"
        status=1
    fi
    git checkout --quiet .
}

if ! check tests/released/numbers.test tests/released/mixed.test; then
    cat log
    exit 1
fi
ticket='s/"dgc1\./"dgc2./'
plant 'a byte of each ticket' numbers "$ticket" ext/wire/ticket.c
plant 'that byte and its golden text' numbers "$ticket" ext/wire/ticket.c tests/unit/wire_test.c
plant 'a byte of each ticket' mixed "$ticket" ext/wire/ticket.c
plant 'a flag of a frame' numbers 's/(FRAME_GOODBYE) = 8/\1 = 32/' ext/net/channel/frame.h
for test in numbers mixed; do
    plant 'a status number' "$test" 's/(DGC_ERR_TICKET_SPENT) = 22/\1 = 99/' include/dgc.h
done
exit "$status"
