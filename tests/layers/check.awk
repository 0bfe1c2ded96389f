# Usage, in ext: awk -f check.awk layers SOURCE...
#
# Prints each way in which the sources depart from the file `layers`, and fails if there is any.
# A "place" is what one line of that file names: a folder, or a single header.

BEGIN {
    PURE_SYSTEM_HEADER = "^(endian|inttypes|limits|std(align|arg|atomic|bool|def|int|lib)|string)[.]h$"
    OUTSIDE_EXT = "^(config|dgc)[.]h$"
}

function complain(where, what) {
    print where ": " what
    failed = 1
}

function folder_of(path) {
    return sub(/\/[^\/]*$/, "", path) ? path : ""
}

function place_of(path) {
    return path in rank ? path : folder_of(path)
}

# Whether the word stands after the path, or after a folder around it.
function is(path, word) {
    for (; path != ""; path = folder_of(path))
        if ((path, word) in marked)
            return 1
    return 0
}

function check_own_header(header) {
    if (!(place_of(header) in rank))
        complain(here, "includes " header ", whose folder is not listed")
    else if (rank[place_of(header)] > rank[place])
        complain(here, "includes " header ", but " place " comes before " place_of(header))
    else if (is(FILENAME, "pure") && !is(header, "pure"))
        complain(here, "is pure, and includes " header)
    else if (place != zmq_place)
        used_outside_zmq_place[header] = here
}

function check_other_header(header) {
    if (header == "zmq.h" && place != zmq_place)
        complain(here, "includes zmq.h, which only " zmq_place " may")
    else if (is(FILENAME, "pure") && header !~ PURE_SYSTEM_HEADER)
        complain(here, "is pure, and includes " header)
    else if (header == "zmq.h")
        shows_zmq[FILENAME] = 1
}

{ here = FILENAME ":" FNR }

FILENAME == "layers" {
    sub(/#.*/, "")
    if (NF == 0)
        next
    if ($1 in rank)
        complain(here, $1 " is listed twice")
    rank[$1] = FNR
    for (i = 2; i <= NF; i++) {
        marked[$1, $i] = 1
        if ($i == "zmq" && zmq_place == "")
            zmq_place = $1
        else if ($i != "pure")
            complain(here, "cannot be marked " $i)
    }
    next
}

FNR == 1 {
    place = place_of(FILENAME)
    has_sources[place] = 1
    if (!(place in rank))
        complain(FILENAME, "its folder is not listed")
}

place in rank && /^[ \t]*#[ \t]*include/ {
    split($0, part, /["<>]/)
    if (place_of(part[2]) in rank || ($0 ~ /include[ \t]*"/ && part[2] !~ OUTSIDE_EXT))
        check_own_header(part[2])
    else
        check_other_header(part[2])
}

match($0, /(struct|union|enum) [A-Za-z_0-9]+ [{]/) {
    split(substr($0, RSTART, RLENGTH), part, " ")
    if (part[2] in defined_at)
        complain(here, "the type " part[2] " is also defined at " defined_at[part[2]])
    defined_at[part[2]] = here
}

END {
    for (header in shows_zmq)
        if (header in used_outside_zmq_place)
            complain(used_outside_zmq_place[header], "includes zmq.h through " header)
    for (place in rank)
        if (!(place in has_sources))
            complain("layers:" rank[place], place " has no sources")
    exit failed
}
