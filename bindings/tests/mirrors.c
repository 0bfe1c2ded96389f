/* Sends data through the mirror of each language that was built, and of each pair of them, and
 * compares what comes back with the model in nearest.c.
 *
 * mirror_test.sh runs it. */
#include <err.h>
#include <gc.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/nearest.h"
#include "tests/samples.h"

enum {
    PATIENCE_MS = 60000,
    MOST_REPORTS = 3, /* for one check */
    SEEDS_TO_FIND_A_FAULT = 300,
    SKIPPED = 77,
};

static struct mirror {
    const char *name;
    const char *variable; /* that bindings/env sets if the language was built */
    const char *command;
    pid_t pid;
    dgc_ref *ref;
} mirrors[LANGUAGES] = {
    [GUILE] = {"Guile", "GUILE",
               .command = "exec \"$GUILE\" --no-auto-compile -s "
                          "\"$top_srcdir/bindings/guile/tests/mirror.scm\" \"$0\""},
    [LISP] =
        {"Lisp", "ECL",
         .command =
             "exec \"$ECL\" --norc --shell \"$top_srcdir/bindings/ecl/tests/mirror.lisp\" \"$0\""},
    [CRYSTAL] = {"Crystal", "CRYSTAL",
                 .command = "exec \"$top_builddir/bindings/crystal/tests/mirror\" \"$0\""},
};

static uint64_t first_seed, seed_count = 1000;

static void must(dgc_status status)
{
    if (status != DGC_OK)
        errx(1, "%s", dgc_last_error());
}

/* ---- The mirrors' processes ---- */

static const char *endpoint_of(const struct mirror *mirror)
{
    static char endpoint[256];
    snprintf(endpoint, sizeof endpoint, "ipc://%s/%s", getenv("TMPDIR"), mirror->name);
    return endpoint;
}

static void start_mirror(struct mirror *mirror)
{
    const char *built = getenv(mirror->variable);
    if (!built || !*built)
        return;
    if ((mirror->pid = fork()) < 0)
        err(1, "fork");
    if (mirror->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execl("/bin/sh", "sh", "-c", mirror->command, endpoint_of(mirror), (char *)NULL);
        _exit(1);
    }
}

static void find_mirror(struct mirror *mirror)
{
    while (dgc_lookup(endpoint_of(mirror), "mirror", &mirror->ref) != DGC_OK)
        if (waitpid(mirror->pid, NULL, WNOHANG) != 0)
            errx(1, "the mirror in %s did not start", mirror->name);
}

/* ---- Trips ---- */

/* One way of sending a value off and getting it back. */
struct trip {
    dgc_status (*take)(const struct trip *trip, dgc_value sent, dgc_value *got);

    /* NULL if any result will do. */
    dgc_value (*expect)(const struct trip *trip, dgc_value sent);
    enum language first, second;
    const char *lost_tag; /* see take_lossily */
};

static dgc_status echo(const struct trip *trip, dgc_value sent, dgc_value *got)
{
    return dgc_call_within(mirrors[trip->first].ref, "echo", &sent, 1, PATIENCE_MS, got);
}

static dgc_value expect_echo(const struct trip *trip, dgc_value sent)
{
    return nearest(trip->first, sent);
}

static dgc_value expect_plain(const struct trip *trip, dgc_value sent)
{
    return nearest(trip->first, dgc_plain(sent));
}

static dgc_status relay_to(const struct trip *trip, dgc_ref *other, dgc_value sent, dgc_value *got)
{
    const dgc_value args[] = {dgc_reference(other), sent};
    return dgc_call_within(mirrors[trip->first].ref, "relay", args, 2, PATIENCE_MS, got);
}

static dgc_status relay(const struct trip *trip, dgc_value sent, dgc_value *got)
{
    return relay_to(trip, mirrors[trip->second].ref, sent, got);
}

static dgc_value expect_relay(const struct trip *trip, dgc_value sent)
{
    return nearest(trip->first, nearest(trip->second, nearest(trip->first, sent)));
}

static dgc_value give_own(const dgc_value *own, dgc_value ignored)
{
    (void)ignored;
    return *own;
}

/* The mirror gets the value as the result of a call of its own. */
static dgc_status answer(const struct trip *trip, dgc_value sent, dgc_value *got)
{
    dgc_ref *answerer;
    dgc_value *own = GC_NEW(dgc_value);
    *own = sent;
    must(dgc_export_as(own, "answerer", &answerer));
    return relay_to(trip, answerer, dgc_nil(), got);
}

static dgc_value expect_answer(const struct trip *trip, dgc_value sent)
{
    return nearest_result(trip->first, sent);
}

/* ---- Checking ---- */

static bool goes_wrong(const struct trip *trip, dgc_value sent)
{
    dgc_value got;
    if (trip->take(trip, sent, &got) != DGC_OK)
        return true;
    return trip->expect && !is_same(got, trip->expect(trip, sent));
}

static void print_line(const char *label, dgc_value value)
{
    printf("    %-9s", label);
    print_value(stdout, value);
    putchar('\n');
}

/* Shows the least part of the value that goes wrong by itself. */
static void report(const struct trip *trip, dgc_value sent)
{
    const bool is_alive = dgc_ref_status(mirrors[trip->first].ref) == DGC_OK;
    const struct parts parts = parts_of(sent);
    for (size_t i = 0; is_alive && trip->expect != expect_plain && i < parts.count; i++) {
        if (goes_wrong(trip, parts.at[i])) {
            report(trip, parts.at[i]);
            return;
        }
    }
    dgc_value got;
    print_line("sent", sent);
    if (trip->expect)
        print_line("expected", trip->expect(trip, sent));
    if (trip->take(trip, sent, &got) == DGC_OK)
        print_line("got", got);
    else
        printf("    failed   %s\n", dgc_last_error());
}

static bool conclude(bool passed, const char *what, const struct trip *trip)
{
    printf("%s: %s through %s%s%s\n", passed ? "PASS" : "FAIL", what, mirrors[trip->first].name,
           trip->take == relay ? " and " : "",
           trip->take == relay ? mirrors[trip->second].name : "");
    return passed;
}

static bool check_cases(const char *what, struct trip trip, dgc_value cases)
{
    bool passed = true;
    for (size_t i = 0; i < dgc_length(cases); i++) {
        if (goes_wrong(&trip, dgc_item(cases, i))) {
            report(&trip, dgc_item(cases, i));
            passed = false;
        }
    }
    return conclude(passed, what, &trip);
}

static bool check_seeds(const char *what, struct trip trip, dgc_value (*make)(uint64_t seed))
{
    int failures = 0;
    for (uint64_t seed = first_seed; seed - first_seed < seed_count && failures < MOST_REPORTS;
         seed++) {
        if (goes_wrong(&trip, make(seed))) {
            printf("  seed %" PRIu64 "\n", seed);
            report(&trip, make(seed));
            failures++;
        }
    }
    return conclude(failures == 0, what, &trip);
}

/* Nonsense goes first, so that any harm that it does shows in the rest. */
static bool check_language(enum language language)
{
    const struct trip there_and_back = {echo, expect_echo, .first = language};
    bool passed = check_seeds("nonsense", (struct trip){echo, .first = language}, random_nonsense);
    passed &= check_seeds("nonsense as a result", (struct trip){answer, .first = language},
                          random_nonsense);
    passed &= check_cases("malformed tags", (struct trip){echo, expect_plain, .first = language},
                          malformed_cases());
    passed &= check_cases("edge cases", there_and_back, edge_cases());
    passed &= check_seeds("data", there_and_back, random_datum);
    passed &= check_seeds("several results",
                          (struct trip){answer, expect_answer, .first = language}, random_results);
    for (enum language other = 0; other < LANGUAGES; other++)
        if (mirrors[other].ref)
            passed &= check_seeds("data", (struct trip){relay, expect_relay, language, other, NULL},
                                  random_datum);
    return passed;
}

/* ---- Checking the checks ---- */

/* Takes off the tag wherever it is, or with "" changes each integer. */
static dgc_value spoil(dgc_value value, const char *tag)
{
    if (!has_tag(value, "")) {
        const dgc_value plain = spoil(dgc_plain(value), tag);
        return has_tag(value, tag) ? plain
                                   : dgc_tagged(dgc_tag(value), plain, dgc_tag_detail(value));
    }
    if (dgc_type_of(value) == DGC_INT && !*tag)
        return dgc_int(dgc_as_int(value) ^ 1);
    const struct parts parts = parts_of(value);
    for (size_t i = 0; i < parts.count; i++)
        parts.at[i] = spoil(parts.at[i], tag);
    return parts.count > 0 ? parts_join(parts, dgc_type_of(value)) : value;
}

/* Stands for a binding that is right but for one fault. */
static dgc_status take_lossily(const struct trip *trip, dgc_value sent, dgc_value *got)
{
    *got = nearest(trip->first, spoil(sent, trip->lost_tag));
    return DGC_OK;
}

static bool is_found(const char *lost_tag)
{
    for (enum language language = 0; language < LANGUAGES; language++)
        for (uint64_t seed = 0; seed < SEEDS_TO_FIND_A_FAULT; seed++)
            if (goes_wrong(
                    &(struct trip){take_lossily, expect_echo, language, .lost_tag = lost_tag},
                    random_datum(seed)))
                return true;
    return false;
}

/* The loss of any tag is found, but for the one that no language knows. */
static bool check_checks(void)
{
    bool passed = is_found("");
    for (const char *const *tag = sample_tags; *tag; tag++) {
        if (is_found(*tag) != (strcmp(*tag, "cobol.picture") != 0)) {
            printf("  misjudged a binding that loses the tag %s\n", *tag);
            passed = false;
        }
    }
    printf("%s: a faulty binding is found\n", passed ? "PASS" : "FAIL");
    return passed;
}

int main(int argc, char **argv)
{
    static const dgc_method answerer[] = {DGC_METHOD("echo", "value -> value", give_own), {0}};
    setvbuf(stdout, NULL, _IOLBF, 0);
    seed_count = argc > 1 ? strtoull(argv[1], NULL, 10) : seed_count;
    first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : 0;
    if (!getenv("TMPDIR"))
        errx(2, "run this by way of mirror_test.sh");
    for (enum language language = 0; language < LANGUAGES; language++)
        start_mirror(&mirrors[language]);
    GC_INIT();
    must(dgc_start(NULL));
    must(dgc_declare_class("answerer", answerer));
    must(dgc_export(GC_NEW(int), NULL, &sample_ref));
    for (enum language language = 0; language < LANGUAGES; language++)
        if (mirrors[language].pid)
            find_mirror(&mirrors[language]);

    bool passed = check_checks(), all_are_built = true;
    for (enum language language = 0; language < LANGUAGES; language++) {
        if (mirrors[language].ref)
            passed &= check_language(language);
        else
            printf("SKIP: %s was not built\n", mirrors[language].name);
        all_are_built &= mirrors[language].ref != NULL;
    }
    for (enum language language = 0; language < LANGUAGES; language++)
        if (mirrors[language].pid && kill(mirrors[language].pid, SIGKILL) == 0)
            waitpid(mirrors[language].pid, NULL, 0);
    return !passed ? 1 : all_are_built ? 0 : SKIPPED;
}
