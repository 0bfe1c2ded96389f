"""Finds the places in a C file where a defect can be planted, and plants switches there.

It knows only as much C as the collector uses, and leaves the preprocessor's lines alone."""

import re
from collections import Counter
from dataclasses import dataclass

TOKEN = re.compile(
    r"""(?P<skipped> \s+ | /\*.*?\*/ | \#(?:\\\n|[^\n])* )
      | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | \w+
      | <<= | >>= | && | \|\| | -> | \+\+ | -- | [-+*/%&|^<>=!]= | .""",
    re.S | re.X,
)
OPENERS, CLOSERS = set("([{"), set(")]}")
LOOPS = {"for", "while", "switch"}  # and the macros that are named like VEC_EACH
JUMPS = {"return", "break", "continue"}
BELOW_OR = {",", ";", "?", ":", "return", "=", "<<=", ">>="} | {c + "=" for c in "+-*/%&|^"}
DECLARATION = re.compile(r"\w+ [\w*]|\w+ \( \*|VEC \(")

# The test interface of rules.h, which the library does not use.
INSTRUMENTATION = re.compile(r"!?(took|follows)\([^()]*\);?")


@dataclass
class Site:
    file: str
    function: str
    kind: str  # drop a statement; negate a condition; make a condition or an operand true or false
    text: str
    start: int
    end: int
    line: int
    key: str = ""  # names it with no line number


class Scanner:
    def __init__(self, file, source):
        self.file, self.source = file, source
        self.tokens = [m for m in TOKEN.finditer(source) if not m["skipped"]]
        self.words = [m[0] for m in self.tokens]
        self.partner, self.sites, self.function = {}, [], None
        unclosed = []
        for at, word in enumerate(self.words):
            if word in OPENERS:
                unclosed.append(at)
            elif word in CLOSERS:
                self.partner[at] = unclosed.pop()
                self.partner[self.partner[at]] = at

    def add(self, kind, first, last):
        start, end = self.tokens[first].start(), self.tokens[last].end()
        text = " ".join(self.source[start:end].split())
        if not INSTRUMENTATION.fullmatch(text):
            line = self.source.count("\n", 0, start) + 1
            self.sites.append(Site(self.file, self.function, kind, text, start, end, line))

    def seek(self, at, step, stops):
        """The nearest of the stops, or the bracket that encloses `at`."""
        entering, leaving = (OPENERS, CLOSERS) if step > 0 else (CLOSERS, OPENERS)
        while self.words[at] not in stops and self.words[at] not in leaving:
            at = (self.partner[at] if self.words[at] in entering else at) + step
        return at

    def operands(self, first, last):
        """An operand is removed by giving it the value that has no effect."""
        found = set()
        for at in range(first, last + 1):
            if self.words[at] in ("&&", "||"):
                kind = "true" if self.words[at] == "&&" else "false"
                stops = BELOW_OR | {"||", self.words[at]}
                found.add((max(first, self.seek(at - 1, -1, stops) + 1), at - 1, kind))
                found.add((at + 1, self.seek(at + 1, 1, stops) - 1, kind))
        for start, end, kind in sorted(found):
            self.add(kind, start, end)

    def only_counts_paths(self, at):
        """Whether the statement does nothing but call `took`, in any branch."""
        if self.words[at] != "if":
            return self.words[at] == "took"
        body = self.partner[at + 1] + 1
        if self.words[body] != "took":
            return False
        after = self.seek(body, 1, {";"}) + 1
        return self.words[after] != "else" or self.only_counts_paths(after + 1)

    def branch(self, at):
        first, last = at + 2, self.partner[at + 1] - 1
        if self.only_counts_paths(at):
            return self.seek(last + 2, 1, {";"}) + 1
        self.add("negate", first, last)
        self.operands(first, last)
        if self.seek(first, 1, {"&&", "||"}) > last:
            is_guard = self.words[last + 2] in JUMPS
            self.add("false" if is_guard else "true", first, last)
        after = self.statement(last + 2)
        return self.statement(after + 1) if self.words[after] == "else" else after

    def statement(self, at):
        """Returns the place after it."""
        word = self.words[at]
        if word == "{":
            at += 1
            while self.words[at] != "}":
                at = self.statement(at)
            return at + 1
        if word == "if":
            return self.branch(at)
        if word in LOOPS or "_EACH" in word:
            self.operands(at + 2, self.partner[at + 1] - 1)
            return self.statement(self.partner[at + 1] + 1)
        if word in ("do", "else"):
            return self.statement(at + 1)
        if word in ("case", "default"):
            return self.seek(at, 1, {":"}) + 1
        end = self.seek(at, 1, {";"})
        if end > at and word not in JUMPS and not DECLARATION.match(" ".join(self.words[at:end])):
            self.add("drop", at, end)
        self.operands(at, end - 1)
        return end + 1

    def functions(self):
        at = 0
        while at < len(self.words):
            if self.words[at] == "{" and self.words[at - 1] == ")":
                self.function = self.words[self.partner[at - 1] - 1]
                self.statement(at)
            at = self.partner[at] + 1 if self.words[at] in OPENERS else at + 1


def find_sites(file, source):
    scanner = Scanner(file, source)
    scanner.functions()
    namesakes = Counter()
    for site in scanner.sites:
        key = f"{site.file} {site.function}: {site.kind} {site.text}"
        namesakes[key] += 1
        site.key = key if namesakes[key] == 1 else f"{key} #{namesakes[key]}"
    return scanner.sites


def plant(source, numbered_sites):
    """The source with a switch from switch.h at each site. Line numbers stay as they were."""
    insertions = []
    for number, site in numbered_sites:
        if site.kind == "drop":
            insertions.append((site.start, -site.end, f"if (mutant_drops({number})) {{}} else "))
        else:
            insertions.append((site.start, -site.end, f"mutant_{site.kind}({number}, "))
            insertions.append((site.end, -len(source) - 1, ")"))
    for place, _, text in sorted(insertions, reverse=True):
        source = source[:place] + text + source[place:]
    return source
