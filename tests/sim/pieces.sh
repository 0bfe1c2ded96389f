#!/bin/bash
# Runs simulator seeds with faults in pieces, and keeps the result of each piece that passes. So a
# run that is stopped goes on where it was, and several runs at once share the work. Results count
# only for the very program that gave them.
set -euo pipefail

if (($# != 3)) || ! [[ $2 =~ ^([1-9][0-9]*)-([1-9][0-9]*)$ ]]; then
    echo "Usage: $0 DGC-SIM FIRST-LAST DIRECTORY" >&2
    exit 2
fi
first=${BASH_REMATCH[1]} last=${BASH_REMATCH[2]} piece_size=${PIECE_SIZE:-25000}

# A copy, so that the tree may be rebuilt meanwhile.
results=$3/$(sha256sum <"$1" | cut -c1-16)
mkdir -p "$results"
flock "$results" cp -n "$1" "$results/dgc-sim" || [[ -x $results/dgc-sim ]]

pieces=()
for ((from = first; from <= last; from += piece_size)); do
    pieces+=("$from-$((from + piece_size > last ? last : from + piece_size - 1))")
done

# Runs the piece unless it has passed. With --nonblock, leaves it to any run that has it already.
run_piece() {
    local result=$results/$1
    {
        flock "${@:2}" 9 || return 0
        [[ -e $result.passed ]] && return 0
        if ! "$results/dgc-sim" --faults --seeds "$1" >"$result.log"; then
            cat "$result.log"
            echo "Seeds $1 failed."
            exit 1
        fi
        mv "$result.log" "$result.passed"
        echo "$1: $(<"$result.passed")"
    } 9>"$result.lock"
}

for piece in "${pieces[@]}"; do
    run_piece "$piece" --nonblock
done
for piece in "${pieces[@]}"; do
    run_piece "$piece"
done

for piece in "${pieces[@]}"; do
    cat "$results/$piece.passed"
done | awk '{ seeds += $1; steps += $5; messages += $7; freed += $9 }
    END { printf "%.0f seeds pass: %.0f steps, %.0f messages, %.0f objects freed\n", seeds, steps, messages, freed }'
