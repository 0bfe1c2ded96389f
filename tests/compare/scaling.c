/* How this collector's costs grow with the cluster, and with a group of traces. */
#include "compare/tables.h"

enum {
    SEEDS = 3,
    SMALL_CLUSTER = 10,
    LARGE_CLUSTER = 1000,
    CLUSTER_ACTIVE_MS = 4000,
    GROUP_ACTIVE_MS = 2000,
    QUIET_MS = 60000,
};

/* Searches settle most of these shapes before a group can form. */
static const struct contender traces_alone = {.name = "this collector without searches",
                                              .features = FEATURE_NESTED_GROUPS,
                                              .comes_to_rest = true};

static struct result measure(const struct workload *workload, const struct contender *contender,
                             struct size size, uint32_t seeds, enum scrutiny scrutiny)
{
    trial scripts = trial_create(workload, size, seeds);
    struct setting setting = {0};
    if (contender->knobs[0].name)
        setting = trial_sweep(&scripts, contender).best;
    struct result result = trial_run(&scripts, contender, setting, scrutiny);
    trial_free(&scripts);
    return result;
}

/* Smaller clusters get more seeds, so that each size has the same number of nodes in all. */
static struct result measure_cluster(int workload, const struct contender *contender,
                                     uint32_t nodes)
{
    struct contender unhurried = *contender;
    unhurried.comes_to_rest = false; /* garbage that outlasts the run is a figure here */
    return measure(&workloads[workload], &unhurried,
                   (struct size){nodes, CLUSTER_ACTIVE_MS, QUIET_MS}, LARGE_CLUSTER / nodes,
                   UNAUDITED);
}

static struct result measure_group(const struct workload *workload,
                                   const struct contender *contender, uint32_t nodes)
{
    return measure(workload, contender, (struct size){nodes, GROUP_ACTIVE_MS, QUIET_MS}, SEEDS,
                   AUDITED);
}

void print_cooperation(void)
{
    const struct workload *shapes[] = {&ring_dropped_by_one, &ring_dropped_at_once,
                                       &mesh_dropped_at_once};
    table_begin("cooperation", "| Shape | Nodes | Messages, cooperating | independent | "
                               "Mean ms, cooperating | independent |");
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
        for (uint32_t nodes = 4; nodes <= 256; nodes *= 4) {
            struct result with = measure_group(shapes[shape], &traces_alone, nodes);
            struct result without = measure_group(shapes[shape], &independent_traces, nodes);
            printf("| %s | %u | %.0f | %.0f | %.0f | %.0f |\n", shapes[shape]->name, nodes,
                   per_run(&with, MESSAGES), per_run(&without, MESSAGES),
                   per_reclaimed(&with, TOTAL_DELAY_MS), per_reclaimed(&without, TOTAL_DELAY_MS));
        }
    }
    table_end();
}

static double percent_left(const struct result *r)
{
    return 100 * per_run(r, GARBAGE_LEFT) / (per_run(r, GARBAGE_LEFT) + per_run(r, RECLAIMED));
}

static void print_clusters(void)
{
    table_begin("clusters",
                "| Workload | Nodes | Messages per object | Against 10 nodes | Mean ms "
                "| Garbage left | Peers: mean | most | With listing alone: mean | most |");
    for (int w = WORKLOAD_CALLBACKS; w <= WORKLOAD_REPLICAS; w++) {
        double smallest = 0;
        for (uint32_t nodes = SMALL_CLUSTER; nodes <= LARGE_CLUSTER; nodes *= 10) {
            struct result r = measure_cluster(w, &full_collector, nodes);
            struct result floor = measure_cluster(w, &listing_alone, nodes);
            double messages = per_reclaimed(&r, MESSAGES);
            smallest = nodes == SMALL_CLUSTER ? messages : smallest;
            printf("| %s | %u | %.1f | %.2f | %.0f | %.0f%% | %.1f | %.0f | %.1f | %.0f |\n",
                   workloads[w].name, nodes, messages, messages / smallest,
                   per_reclaimed(&r, TOTAL_DELAY_MS), percent_left(&r), per_run(&r, PEERS) / nodes,
                   per_run(&r, MOST_PEERS), per_run(&floor, PEERS) / nodes,
                   per_run(&floor, MOST_PEERS));
        }
    }
    table_end();
}

static void print_groups(const char *table, const struct contender *contender)
{
    const struct workload *shapes[] = {&ring_dropped_at_once, &mesh_dropped_at_once};
    table_begin(table, "| Shape | Nodes | Largest group | Messages | To merge | kB | Merging ms "
                       "| Reclaimed after ms | Peers: mean | most |");
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
        for (uint32_t nodes = 8; nodes <= 512; nodes *= 4) {
            struct result r = measure_group(shapes[shape], contender, nodes);
            printf("| %s | %u | %.0f | %.0f | %.0f | %.0f | %.0f | %.0f | %.1f | %.0f |\n",
                   shapes[shape]->name, nodes, per_run(&r, LARGEST_GROUP), per_run(&r, MESSAGES),
                   per_run(&r, MERGE_MESSAGES), per_run(&r, BYTES) / 1000, per_run(&r, MERGE_MS),
                   per_run(&r, WORST_DELAY_MS), per_run(&r, PEERS) / nodes,
                   per_run(&r, MOST_PEERS));
        }
    }
    table_end();
}

void print_scaling(void)
{
    print_groups("groups", &full_collector);
    print_groups("groups-of-traces", &traces_alone);
    print_clusters();
}

void print_bench_row(void)
{
    for (int w = WORKLOAD_CALLBACKS; w <= WORKLOAD_REPLICAS; w++) {
        struct result small = measure_cluster(w, &full_collector, SMALL_CLUSTER);
        struct result large = measure_cluster(w, &full_collector, LARGE_CLUSTER);
        printf(
            "| 1,000 simulated nodes: messages per reclaimed object, %s | 10 nodes | ≤ 2× | %.2f×",
            workloads[w].name, per_reclaimed(&large, MESSAGES) / per_reclaimed(&small, MESSAGES));
        if (large.sum[GARBAGE_LEFT] > 0)
            printf(", with %.0f%% of the garbage left", percent_left(&large));
        printf(" |\n");
    }
}
