#!/bin/sh
# Usage: from_git.sh REPOSITORY LIBRARY-DIRECTORY, or make check-crystal-shard.
# A project that depends on what is committed, by its URL, must build and collect cycles.
set -eu
repository=$(realpath "$1") libraries=$(realpath "$2")
if [ ! -e "$repository/.git" ]; then
    echo "skipped: $repository is no git repository"
    exit 77
fi

scratch=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT
trap 'exit 1' HUP INT TERM
cd "$scratch"

# The two copies of shard.yml agree with each other, and with the library.
for version in "$(sed -n 's/^version: //p' "$repository/shard.yml")" \
    "$(sed -n 's/^version: //p' "$repository/bindings/crystal/shard.yml")"; do
    [ "$version" = "${VERSION:?}" ] || { echo "a shard.yml has $version, not $VERSION" && exit 1; }
done

cat >shard.yml <<END
name: cycle
version: 1.0.0
dependencies:
  dgc:
    git: file://$repository
    commit: $(git -C "$repository" rev-parse HEAD)
END
if command -v shards >/dev/null; then
    SHARDS_CACHE_PATH=$scratch/cache shards install
else
    echo "==> shards is missing, as on Debian 12: cloning and running postinstall in its place"
    git clone -q "file://$repository" lib/dgc
    (cd lib/dgc && sh -c "$(sed -n 's/^ *postinstall: //p' shard.yml)")
fi

unset CRYSTAL_PATH
export CRYSTAL_CACHE_DIR="$scratch/cache" CRYSTAL_LIBRARY_PATH="$libraries" LD_LIBRARY_PATH="$libraries"
cp lib/dgc/bindings/crystal/tests/cycle.cr .
"${CRYSTAL:-crystal}" build cycle.cr

DGC_ENDPOINT=ipc://$scratch/server timeout 200 ./cycle &
server=$!
DGC_LOOKUP_TIMEOUT_MS=60000 timeout 200 ./cycle "ipc://$scratch/server"
