# Sourced by the tests in this folder. It skips them if there is nothing to compare.
# shellcheck shell=sh
: "${top_srcdir:?}" "${top_builddir:?}"

release=$top_builddir/tests/released/0.1.0
released_library=$release/libdgc.so.0
current_library=$top_builddir/.libs/libdgc.so.0

skip() {
    echo "skipped: $1"
    exit 77
}

fail() {
    echo "FAILED: $1"
    exit 1
}

[ -f "$release/built" ] || skip "there is no history to build release 0.1.0 from"
grep -qx 'build_libtool_libs=yes' "$top_builddir/libtool" || skip "configured with --disable-shared"
[ -f "$current_library" ] || fail "today's library is not libdgc.so.0"
! cmp -s "$current_library" "$released_library" || fail "the two libraries are the same"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# expect_loaded LIBRARY...: the paths on standard input are of those libraries, each and no other.
expect_loaded() {
    xargs -r -d '\n' realpath | sort -u >"$scratch/loaded"
    realpath "$@" | sort -u | diff - "$scratch/loaded" || fail "the wrong library was loaded"
}

# on_current_library BUILD-TREE COMMAND...: runs one of the release's tests on the programs and
# bindings in that tree. The dynamic linker tells which library each process got.
on_current_library() {
    tree=$1
    shift
    echo "--- $* in $tree"
    timeout -k 5 600 env top_srcdir="$release/source" top_builddir="$tree" \
        LD_LIBRARY_PATH="${current_library%/*}" LD_DEBUG=libs LD_DEBUG_OUTPUT="$scratch/linker" \
        "$@" </dev/null || fail "$*"
    sed -n 's/.*calling init: \(.*libdgc\.so.*\)/\1/p' "$scratch"/linker.* |
        expect_loaded "$current_library"
    rm "$scratch"/linker.*
}

# binding_tests LANGUAGE: its released tests, on the released binding and then on today's.
binding_tests() {
    [ -d "$top_builddir/bindings/$1/.libs" ] || skip "the $1 binding is not built"
    for bindings in "$release/build" "$top_builddir"; do
        for file in "$release/source/bindings/$1"/tests/*_test.*; do
            on_current_library "$bindings" "$release/source/bindings/run-test" "$file"
        done
    done
}

# with_switch COMMAND...: its actors load the libraries in $ACTOR_LIBRARIES, and log them.
with_switch() {
    : >"$scratch/actors"
    timeout -k 5 600 env ACTOR_LOG="$scratch/actors" \
        LD_PRELOAD="$top_builddir/tests/released/switch.so" "$@" </dev/null || fail "$*"
}

# stories 'NAME...' LIBRARY...: the release's stories, whose actors take the libraries in turn.
stories() {
    names=$1
    shift
    for name in $names; do
        echo "--- $name on $*"
        with_switch ACTOR_LIBRARIES="$(printf '%s:' "$@")" top_builddir="$release/build" \
            "$release/stories/${name}_test"
        expect_loaded "$@" <"$scratch/actors"
    done
}
