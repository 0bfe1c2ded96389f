#!/bin/sh
# The sources keep to the order in ext/layers, and the check finds each kind of departure from it.
set -eu
: "${top_srcdir:?}"

check() (
    cd "$1"
    # shellcheck disable=SC2046 # no source has a space in its name
    awk -f "$top_srcdir/tests/layers/check.awk" layers $(find -- * -name '*.[ch]' | LC_ALL=C sort)
)

tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT

add() {
    mkdir -p "$(dirname "$tree/$1")"
    echo "$2" >>"$tree/$1"
}

make_sound_tree() {
    rm -rf "${tree:?}"/*
    printf '%s\n' io 'core/api.h' core/low 'core pure' 'io/sockets zmq' top >"$tree/layers"
    add io/file.h '#include <stdio.h>'
    add core/api.h 'struct thing {'
    add core/low/low.c '#include "core/api.h"'
    add core/loop.h '#include <stdint.h>'
    add io/sockets/inner.h '#include <zmq.h>'
    add io/sockets/open.c '#include "io/sockets/inner.h"'
    add top/top.c '#include "core/loop.h"'
}

# plant FILE LINE COMPLAINT
plant() {
    make_sound_tree
    add "$1" "$2"
    if said=$(check "$tree") || [ "${said#*"$3"}" = "$said" ]; then
        echo "'$2' in $1 should fail with '$3', but the check said: $said"
        exit 1
    fi
}

make_sound_tree
check "$tree"
plant io/file.h '#include "core/api.h"' 'io comes before core/api.h'
plant io/file.h '#include <core/api.h>' 'io comes before core/api.h'
plant core/low/low.c '#include "core/loop.h"' 'core/low comes before core'
plant core/low/low.c '#include "../loop.h"' 'whose folder is not listed'
plant core/new/new.c '' 'its folder is not listed'
plant top/top.c '#include <zmq.h>' 'which only io/sockets may'
plant top/top.c '#include "io/sockets/inner.h"' 'includes zmq.h through'
for header in '<gc/gc.h>' '<pthread.h>' '<time.h>' '"dgc.h"' '"io/file.h"'; do
    plant core/low/low.c "#include $header" 'is pure'
done
plant top/top.c 'enum thing {' 'the type thing is also defined at core/api.h:1'
plant layers gone 'gone has no sources'
plant layers top 'top is listed twice'
plant layers 'gone zmq' 'cannot be marked zmq'

check "$top_srcdir/ext"
