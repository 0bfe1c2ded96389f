# Usage: awk -v directory=DIRECTORY -v version=VERSION -v date=YYYY-MM-DD -f man3.awk dgc.h
#
# Makes the man pages of section 3. The header's first comment becomes dgc(3), and each part that
# begins with "/* ---- Title ----" a page. Each function, type and macro with parameters gets a
# page that leads there. A last part whose title begins with "Private" is left out.

function replace(text, old, new,    at, done) {
    while ((at = index(text, old)) > 0) {
        done = done substr(text, 1, at - 1) new
        text = substr(text, at + length(old))
    }
    return done text
}

function escape(text) {
    text = replace(replace(text, "\\", "\\e"), "'", "\\(aq")
    return (text ~ /^\./ ? "\\&" : "") text
}

function code(text) {
    return replace(escape(text), "-", "\\-")
}

# The library's names are bold, and what is in backquotes is italic.
function prose(text,    done, found) {
    while (match(text, /`|(dgc|DGC|GC)_[A-Za-z0-9_]+/)) {
        found = substr(text, RSTART, RLENGTH)
        done = done (in_quotes ? code(substr(text, 1, RSTART - 1)) : escape(substr(text, 1, RSTART - 1)))
        text = substr(text, RSTART + RLENGTH)
        if (found == "`")
            done = done ((in_quotes = !in_quotes) ? "\\fI" : "\\fR")
        else
            done = done (in_quotes ? found : "\\fB" found "\\fR")
    }
    return done (in_quotes ? code(text) : escape(text))
}

# ---- Comments and declarations ----

function end_example() {
    if (in_example)
        comment = comment ".EE\n"
    in_example = 0
}

# A line that is indented is an example or a table, unless it goes on from "Tag   Text".
function add_to_comment(line) {
    if (line == "") {
        end_example()
        comment = comment ".PP\n"
    } else if (line ~ /^[A-Z][-a-z]+  +[^ ]/) {
        match(line, /  +/)
        in_list = 1
        comment = comment ".TP\n.B " substr(line, 1, RSTART - 1) "\n"
        add_to_comment(substr(line, RSTART))
    } else if (line ~ /^ / && !in_list) {
        comment = comment (in_example++ ? "" : ".EX\n") code(line) "\n"
    } else {
        sub(/^ +/, "", line)
        end_example()
        comment = comment prose(line) "\n"
    }
}

function name_of(declaration) {
    gsub(/\/\*([^*]|\*[^\/])*\*\//, "", declaration)
    if (match(declaration, /\(\*dgc_[a-z_0-9]+\)/))
        return substr(declaration, RSTART + 2, RLENGTH - 3)
    if (match(declaration, /dgc_[a-z_0-9]+\(/) || match(declaration, /dgc_[a-z_0-9]+; *$/))
        return substr(declaration, RSTART, match(substr(declaration, RSTART), /[(;]/) - 1)
    return ""
}

function add_name(name) {
    names[page] = names[page] ", " name
    print ".so man3/" pages[page] ".3" >(directory "/" name ".3")
    close(directory "/" name ".3")
}

function add_declaration(text,    name, lines, count, i) {
    name = text ~ /^#/ ? "" : name_of(text)
    if (name != "")
        add_name(name)
    gsub(/DGC_API |[ \n]+DGC_PRINTF_LIKE\([0-9]+\)/, "", text)
    if (text !~ /\{\n/) {
        gsub(/[ \n]+/, " ", text)
        declarations = declarations ".in +4n\n.ti -4n\n\\fB" code(text) "\\fR\n.in\n"
        return
    }
    declarations = declarations ".EX\n"
    count = split(text, lines, "\n")
    for (i = 1; i <= count; i++)
        declarations = declarations code(lines[i]) "\n"
    declarations = declarations ".EE\n"
}

# The declarations come first, with the comment that stood above them indented below.
function end_block() {
    end_example()
    if (declarations != "")
        body[page] = body[page] ".PP\n" declarations (comment != "" ? ".RS\n" comment ".RE\n" : "")
    else if (comment != "")
        body[page] = body[page] ".PP\n" comment
    comment = declarations = ""
    in_list = 0
}

# ---- Reading ----

BEGIN {
    page = 0
    pages[0] = "dgc"
}

/^\/\* ---- Private/ { exit }

/^\/\* ---- / {
    end_block()
    title = $0
    gsub(/^\/\* ---- | ----.*/, "", title)
    titles[++page] = tolower(substr(title, 1, 1)) substr(title, 2)
    pages[page] = "dgc-" tolower(title)
    gsub(/[^a-z0-9]+/, "-", pages[page])
    in_comment = $0 !~ /\*\/$/
    next
}

FNR == 1 {
    titles[0] = $0
    gsub(/^[^:]*: |\.$/, "", titles[0])
    in_comment = 1
    next
}

/clang-format/ { next }

in_comment || (/^\/\*/ && pending == "") {
    if (!in_comment && declarations != "")
        end_block()
    line = $0
    in_comment = !sub(/ *\*\/$/, "", line)
    sub(/^(\/\*| \*) ?/, "", line)
    if (line != "" || (comment != "" && in_comment))
        add_to_comment(line)
    next
}

/^$/ && pending == "" {
    end_block()
    next
}

# Of a macro with parameters, only its head. The lines that continue one are indented.
page > 0 && /^#define/ {
    if (match($0, /^#define [A-Z_0-9]+\([^)]*\)/)) {
        $0 = substr($0, 1, RLENGTH)
        add_name(substr($2, 1, index($2, "(") - 1))
    }
    add_declaration($0)
}

page > 0 && (pending != "" || /^(DGC_API|typedef|enum|struct)/) {
    pending = pending (pending == "" ? "" : "\n") $0
    if (pending ~ /\{\n/ ? /^\}/ : /;( +\/\*.*)?$/) {
        add_declaration(pending)
        pending = ""
    }
}

# ---- Writing ----

function write_page(number, see_also,    file) {
    file = directory "/" pages[number] ".3"
    print ".TH " toupper(code(pages[number])) " 3 " date " \"bdw-dgc " version "\"\n.nr HY 0\n.nh\n.ad l" >file
    print ".SH NAME\n" code(pages[number]) names[number] " \\- " titles[number] >file
    print ".SH SYNOPSIS\n.B #include <dgc.h>\n.PP" >file
    print ".B cc program.c $(pkg\\-config \\-\\-cflags \\-\\-libs bdw\\-dgc)" >file
    print ".SH DESCRIPTION\n" substr(body[number], length(".PP\n") + 1) see_also >file
    close(file)
}

END {
    end_block()
    for (i = 1; i <= page; i++) {
        write_page(i, ".SH SEE ALSO\n.BR dgc (3),\nfor the rules that hold for every function.")
        body[0] = body[0] (i == 1 ? ".SH PAGES\n" : "") ".TP\n.BR " code(pages[i]) " (3)\n" \
            (names[i] != "" ? substr(names[i], 3) : titles[i]) "\n"
    }
    write_page(0, ".SH SEE ALSO\n.BR dgcctl (1),\nand the manual in the package's documentation.")
}
