/* dgc-sim: runs seeds of the simulator. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <string.h>

#include "sim/random_run.h"

enum {
    EXIT_USAGE = 2,
    MOST_VIOLATIONS_SHOWN = 10
};

static const struct {
    const char *name;
    enum rule rule;
} rules[] = {
    {"purple-barrier", RULE_PURPLE_BARRIER},
    {"transfer-barrier", RULE_TRANSFER_BARRIER},
    {"barriers-on-reimport", RULE_BARRIERS_ON_REIMPORT},
    {"barriers-on-old-summary", RULE_BARRIERS_ON_OLD_SUMMARY},
    {"loan-is-root", RULE_LOAN_IS_ROOT},
    {"giver-vouches", RULE_GIVER_VOUCHES},
    {"provisional-exit-waits", RULE_PROVISIONAL_EXIT_WAITS},
    {"timestamps", RULE_TIMESTAMPS},
    {"tally-balances", RULE_TALLY_BALANCES},
    {"search-compares-timestamps", RULE_SEARCH_COMPARES_TIMESTAMPS},
    {"search-tests-epochs", RULE_SEARCH_TESTS_EPOCHS},
    {"search-awaits-calls", RULE_SEARCH_AWAITS_CALLS},
    {"deletion-restores", RULE_DELETION_RESTORES},
    {"precursors-of-isolated-exit", RULE_PRECURSORS_OF_ISOLATED_EXIT},
    {"turned-away-restores", RULE_TURNED_AWAY_RESTORES},
    {"wait-for-finished-trace", RULE_WAIT_FOR_FINISHED_TRACE},
    {"block-on-older-only", RULE_BLOCK_ON_OLDER_ONLY},
    {"enlist", RULE_ENLIST},
    {"debts-outlive-visit", RULE_DEBTS_OUTLIVE_VISIT},
    {"newest-colour-stays", RULE_NEWEST_COLOUR_STAYS},
    {"features-of-both-sides", RULE_FEATURES_OF_BOTH_SIDES},
    {"loan-keeps-channel", RULE_LOAN_KEEPS_CHANNEL},
    {"trace-keeps-channel", RULE_TRACE_KEEPS_CHANNEL},
    {"cooperation", RULE_COOPERATION},
};

struct command {
    uint64_t first, last;
    bool show_counts;
    struct run_options options;
};

static void print_usage(FILE *out)
{
    (void)fputs(
        "Usage: dgc-sim [--faults] [--counts] [--without RULE]... --seeds A-B\n"
        "       dgc-sim [--faults] [--without RULE]... --seed N\n"
        "Runs the collector on simulated nodes, against an oracle. Exits with 1 if any seed\n"
        "breaks safety, leaves garbage or trace state, or does not fall silent.\n\n"
        "  --seeds A-B     run these seeds, inclusive\n"
        "  --seed N        replay one seed as an event log\n"
        "  --faults        add crashes, restarts, false failure notices, partitions,\n"
        "                  outages and failed allocations, many of them aimed at messages\n"
        "  --counts        show how often each message type and path was reached\n"
        "  --without RULE  take a rule out of the collector, one of:\n",
        out);
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++)
        (void)fprintf(out, "                    %s\n", rules[i].name);
}

static bool parse_seed(const char **text, uint64_t *seed)
{
    char *end;
    if (**text < '0' || **text > '9')
        return false;
    errno = 0;
    *seed = strtoull(*text, &end, 10);
    *text = end;
    return errno == 0;
}

static bool parse_range(const char *text, struct command *command)
{
    if (!parse_seed(&text, &command->first))
        return false;
    command->last = command->first;
    if (*text == '-' && (text++, !parse_seed(&text, &command->last)))
        return false;
    return *text == '\0' && command->first <= command->last;
}

static bool parse_rule(const char *name, struct command *command)
{
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        if (strcmp(name, rules[i].name) == 0) {
            command->options.waived_rules |= rules[i].rule;
            return true;
        }
    }
    return false;
}

static bool parse_option(int option, struct command *command)
{
    bool understood = true;
    if (option == 's' || option == '1')
        understood = parse_range(optarg, command);
    else if (option == 'w')
        understood = parse_rule(optarg, command);
    if (!understood)
        (void)fprintf(stderr, "dgc-sim: '%s' is not a %s\n", optarg,
                      option == 'w' ? "rule" : "seed or a range of seeds");
    command->options.faults |= option == 'f';
    command->show_counts |= option == 'c';
    if (option == '1')
        command->options.log = stdout;
    return understood && option != '?';
}

static void print_counts(const struct tally *tally)
{
    for (uint32_t type = 1; type < MSG_TYPE_LIMIT; type++)
        printf("message %-28s %12" PRIu64 " %10" PRIu64 " struck\n", message_name(type),
               tally->messages[type], tally->strikes[type]);
    for (int path = 0; path < PATH_COUNT; path++)
        printf("path    %-28s %12" PRIu64 "\n", path_name(path), tally->paths[path]);
    printf("%" PRIu64 " finalizers run, %" PRIu64 " revivals, %" PRIu64
           " false edges walked, %" PRIu64 " channels held; the widest group had %" PRIu64
           " traces\n",
           tally->finalizers_run, tally->revivals, tally->false_edges_walked, tally->holds,
           tally->widest_group);
}

static int run(const struct command *command)
{
    struct tally total = {0};
    uint64_t seeds = 0, violations = 0, seed = command->first;
    do {
        struct run_result result = random_run(seed, command->options);
        tally_add(&total, &result.tally);
        seeds++;
        if (result.violation[0] && violations++ < MOST_VIOLATIONS_SHOWN)
            printf("seed %" PRIu64 " (%u nodes, %" PRIu64 " steps): %s\n", seed, result.node_count,
                   result.tally.steps, result.violation);
    } while (seed++ != command->last);

    if (command->show_counts)
        print_counts(&total);
    printf("%" PRIu64 " seeds, %" PRIu64 " violations; %" PRIu64 " steps, %" PRIu64
           " messages, %" PRIu64 " objects freed\n",
           seeds, violations, total.steps, tally_messages(&total), total.freed);
    if (violations > 0 && !command->options.log)
        printf("To replay a seed, give --seed N in place of --seeds.\n");
    return violations > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"seeds", required_argument, NULL, 's'},
        {"seed", required_argument, NULL, '1'},
        {"faults", no_argument, NULL, 'f'},
        {"counts", no_argument, NULL, 'c'},
        {"without", required_argument, NULL, 'w'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct command command = {.first = 1};
    int option;
    while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
        if (option == 'h') {
            print_usage(stdout);
            return EXIT_SUCCESS;
        }
        if (!parse_option(option, &command))
            return EXIT_USAGE;
    }
    if (optind < argc || command.first > command.last) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    return run(&command);
}
