#include "compare/contenders.h"

enum {
    /* A sweep gives a setting up at this many times the messages of the best so far. */
    HOPELESS_FACTOR = 3
};

const struct contender listing_alone = {.name = "listing alone", .listing_only = true};

/* A trace that has given way starts again after the retry delay. */
const struct contender independent_traces = {
    .name = "independent traces",
    .waived_rules = RULE_COOPERATION,
    .first_knob_is_retry = true,
    .knobs = {{"retry", 5, {20, 80, 320, 1280, 5120}}},
};

const struct contender full_collector = {.name = "this collector",
                                         .features = FEATURE_NESTED_GROUPS | FEATURE_SEARCH,
                                         .comes_to_rest = true};

trial trial_create(const struct workload *workload, struct size size, uint32_t seeds)
{
    trial scripts = {0};
    for (uint32_t seed = 1; seed <= seeds; seed++)
        append(&scripts, workload_script(workload, size, seed));
    return scripts;
}

void trial_free(trial *scripts)
{
    VEC_EACH (script, scripts)
        script_free(script);
    vec_free(scripts);
}

struct result trial_run(const trial *scripts, const struct contender *contender,
                        struct setting setting, enum scrutiny scrutiny)
{
    struct result total = {0};
    VEC_EACH (script, scripts) {
        struct result result = run_script(script, contender, setting, scrutiny);
        if (result.violation[0] != '\0') {
            (void)fprintf(stderr, "%s, %u nodes, seed %u: %s\n", contender->name,
                          script->node_count, (unsigned)script->seed, result.violation);
            exit(EXIT_FAILURE);
        }
        result_add(&total, &result);
    }
    return total;
}

/* Counts down through the combinations of the knobs' values. False past the last. */
static bool nth_setting(const struct contender *contender, uint32_t n, struct setting *setting)
{
    for (int i = 0; i < MOST_KNOBS && contender->knobs[i].name; i++) {
        const struct knob *knob = &contender->knobs[i];
        setting->of[i] = knob->values[knob->count - 1 - n % knob->count];
        n /= knob->count;
    }
    return n == 0;
}

static double cost(const struct result *result)
{
    return per_run(result, MESSAGES);
}

static double delay(const struct result *result)
{
    return per_reclaimed(result, TOTAL_DELAY_MS);
}

static double cost_by_delay(const struct result *result)
{
    return cost(result) * delay(result);
}

struct leader {
    double (*badness)(const struct result *);
    struct setting setting;
    struct result result;
};

static void challenge(struct leader *leader, struct setting setting, const struct result *result)
{
    uint64_t left = result->sum[GARBAGE_LEFT], to_beat = leader->result.sum[GARBAGE_LEFT];
    if (leader->result.sum[RUNS] == 0 || left < to_beat ||
        (left == to_beat && leader->badness(result) < leader->badness(&leader->result))) {
        leader->setting = setting;
        leader->result = *result;
    }
}

struct sweep trial_sweep(const trial *scripts, const struct contender *contender)
{
    struct leader best = {.badness = cost_by_delay};
    struct leader cheapest = {.badness = cost}, quickest = {.badness = delay};
    const trial first_seed = {.at = scripts->at, .count = 1};
    struct setting setting = {0};
    for (uint32_t n = 0; nth_setting(contender, n, &setting); n++) {
        struct setting limited = setting;
        if (best.result.sum[GARBAGE_LEFT] == 0)
            limited.message_limit = HOPELESS_FACTOR * best.result.sum[MESSAGES];
        struct result result = trial_run(&first_seed, contender, limited, UNAUDITED);
        if (is_cut_short(limited, &result))
            continue;
        challenge(&best, setting, &result);
        challenge(&cheapest, setting, &result);
        challenge(&quickest, setting, &result);
    }
    return (struct sweep){best.setting, cheapest.setting, quickest.setting};
}
