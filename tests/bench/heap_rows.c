/* What the library adds to libgc's own work. Each baseline is a process that never starts it. */

#include "bench/graph.h"

enum {
    ALLOCATIONS = 8000000,
    LISTS = 1024,
    LIST_LENGTH = 64,

    ENTRIES = 10000,
    TREE_SIZE = 100,
    COLLECTIONS = 21,
};

struct node {
    struct node *left, *right;
    void *far;
};

/* ---- A program that exports nothing ---- */

static double churn(struct job job)
{
    struct node **lists = allocate(LISTS * sizeof *lists);
    double began = now_ms();
    for (long i = 0; i < job.size; i++) {
        struct node *node = allocate(sizeof *node);
        node->left = i / LISTS % LIST_LENGTH ? lists[i % LISTS] : NULL;
        lists[i % LISTS] = node;
    }
    return now_ms() - began;
}

/* libgc grows its heap in steps, and which step it stops at would otherwise decide the ratio. */
static struct sample time_churn(enum side side, const void *unused)
{
    (void)unused;
    static const char *const settings[] = {"GC_INITIAL_HEAP_SIZE=8M", "GC_MAXIMUM_HEAP_SIZE=8M",
                                           NULL};
    struct process *process = side == SUBJECT ? start_node(settings) : start_process(settings);
    double time = PERFORM(process, churn, .size = scaled(ALLOCATIONS));
    const struct sample sample = {{time, process->pause_count}};
    end_processes();
    return sample;
}

void bench_allocation(void)
{
    static const struct goal goal = {"Allocation-heavy program, nothing exported",
                                     "without the library", AT_MOST, 1.02, "×"};
    struct comparison c = compare("with against without", 61, time_churn, NULL);
    report(&goal, NULL, c.ratio.of[0], "%.0f ms and %.0f collections against %.0f and %.0f",
           c.subject.of[0], c.subject.of[1], c.baseline.of[0], c.baseline.of[1]);
}

/* ---- A full collection ---- */

/* The host has binary trees, each with one remote reference in its last leaf. The holder holds the
 * trees. In the baseline a root does, and the last leaf has a plain object. */
static void **held;

static struct node *grow_tree(void *far)
{
    struct node *nodes[TREE_SIZE];
    for (int i = 0; i < TREE_SIZE; i++) {
        nodes[i] = allocate_cell(sizeof **nodes);
        if (i > 0)
            *(i % 2 ? &nodes[(i - 1) / 2]->left : &nodes[(i - 1) / 2]->right) = nodes[i];
    }
    nodes[TREE_SIZE - 1]->far = far;
    return nodes[0];
}

static double grow_rooted_trees(struct job job)
{
    GC_allow_register_threads(); /* starts the markers */
    held = job.size ? allocate((size_t)job.size * sizeof *held) : NULL;
    for (long i = 0; i < job.size; i++)
        held[i] = grow_tree(GC_MALLOC_ATOMIC(sizeof(struct node)));
    return GC_get_parallel() + 1;
}

static dgc_status do_nothing(void *tree, const char *method, const dgc_value *args, size_t count,
                             dgc_value *result)
{
    (void)tree, (void)method, (void)args, (void)count, (void)result;
    return DGC_OK;
}

static dgc_status hand_out_tree(void *service, const char *method, const dgc_value *args,
                                size_t count, dgc_value *result)
{
    (void)service, (void)method, (void)count;
    dgc_ref *tree;
    OK(dgc_export(grow_tree(dgc_as_ref(args[0])), do_nothing, &tree));
    *result = dgc_reference(tree);
    return DGC_OK;
}

static double offer_trees(struct job job)
{
    offer_service(hand_out_tree);
    return grow_rooted_trees(job);
}

static double fetch_trees(struct job job)
{
    dgc_ref *service = service_of(job.other);
    held = allocate((size_t)job.size * sizeof *held);
    for (long i = 0; i < job.size; i++) {
        dgc_ref *far;
        dgc_future *future;
        OK(dgc_export(allocate(1), NULL, &far));
        OK(dgc_call_async(service, "tree", (dgc_value[]){dgc_reference(far)}, 1, -1, &future));
        held[i] = future;
    }
    for (long i = 0; i < job.size; i++) {
        dgc_value tree;
        OK(dgc_await(held[i], -1, &tree));
        held[i] = dgc_as_ref(tree);
    }
    return 0;
}

static double call_a_tree(struct job job)
{
    OK(dgc_call(held[job.size], "touch", NULL, 0, NULL));
    return 0;
}

static double time_collection(struct job job)
{
    (void)job;
    double began = now_ms();
    GC_gcollect();
    return now_ms() - began;
}

struct heaps {
    struct process *rooted, *host, *holder;
    bool recomputed;
};

/* Each timed collection follows an untimed one, so that both sides start with warm caches. A stray
 * pointer that comes or goes is a change to the heap, so a summary is not always reused. */
static struct sample collect_trees(enum side side, const void *context)
{
    const struct heaps *heaps = context;
    struct process *process = side == SUBJECT ? heaps->host : heaps->rooted;
    PERFORM(process, time_collection, 0);
    if (side == SUBJECT && heaps->recomputed)
        PERFORM(heaps->holder, call_a_tree, .size = process->pause_count % scaled(ENTRIES));
    await_silence();

    double summaries = counter_of(process, "summaries");
    double time = PERFORM(process, time_collection, 0);
    await_silence();
    return (struct sample){{time, counter_of(process, "summaries") - summaries}};
}

static void measure_collections(const char *markers, int marker_count, const char *name)
{
    const struct goal goals[] = {
        {"Full collection, 1M isolated objects, unchanged", "held by a root", AT_MOST, 1.25, "×"},
        {"The same, summary recomputed", "held by a root", AT_MOST, 4, "×"},
    };
    const char *const settings[] = {markers, "DGC_CPU_BUDGET_PERCENT=0", NULL};
    struct heaps heaps = {start_process(settings), start_node(settings), start_node(settings), 0};
    long entries = scaled(ENTRIES);
    REQUIRE(PERFORM(heaps.rooted, grow_rooted_trees, .size = entries) == marker_count);
    REQUIRE(PERFORM(heaps.host, offer_trees, 0) == marker_count);
    PERFORM(heaps.holder, fetch_trees, .other = heaps.host, entries);
    collect_in_turn();
    REQUIRE(counter_of(heaps.host, "isolated_exits") > (double)entries * 0.9);

    for (int recomputed = 0; recomputed <= 1; recomputed++) {
        heaps.recomputed = recomputed;
        struct comparison c = compare(name, COLLECTIONS, collect_trees, &heaps);
        REQUIRE(c.subject.of[1] == recomputed);
        report(&goals[recomputed], name, c.ratio.of[0], "%.1f ms against %.1f", c.subject.of[0],
               c.baseline.of[0]);
    }
    end_processes();
}

void bench_full_collection(void)
{
    measure_collections("GC_MARKERS=1", 1, "one marker");
    measure_collections("GC_MARKERS=2", 2, "two markers");
}
