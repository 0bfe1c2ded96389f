/* The server of docs/tutorial.md: it makes counters that tell a watcher of each change.
 *     DGC_ENDPOINT=ipc:///tmp/counters ./server */
#include <dgc.h>
#include <gc.h>
#include <stdio.h>

struct counter {
    long total, goal;
    dgc_ref *watcher;
    dgc_reply *waiting; /* for the goal */
};

static dgc_status counter_reach(struct counter *counter, long goal, long *total)
{
    if (counter->waiting)
        return dgc_fail_with("taken", dgc_int(counter->goal), "somebody is already waiting");
    counter->goal = goal;
    *total = counter->total;
    return counter->total >= goal ? DGC_OK : dgc_defer(&counter->waiting);
}

static void answer_if_reached(struct counter *counter)
{
    if (counter->waiting && counter->total >= counter->goal) {
        dgc_answer(counter->waiting, dgc_int(counter->total));
        counter->waiting = NULL;
    }
}

static long counter_add(struct counter *counter, int amount)
{
    counter->total += amount;
    dgc_invoke(counter->watcher, "changed", "long", counter->total);
    answer_if_reached(counter);
    return counter->total;
}

static const dgc_method counter_methods[] = {
    DGC_METHOD("add", "int amount -> long total", counter_add),
    DGC_METHOD("reach", "long goal -> status, long total", counter_reach),
    {0},
};

static void report_reclaimed(void *object, void *unused)
{
    (void)unused;
    printf("reclaimed a counter at %ld\n", ((struct counter *)object)->total);
    fflush(stdout);
}

static struct counter *factory_new(void *factory, dgc_ref *watcher)
{
    (void)factory;
    struct counter *counter = GC_NEW(struct counter);
    if (counter) {
        counter->watcher = watcher;
        GC_REGISTER_FINALIZER(counter, report_reclaimed, NULL, NULL, NULL);
    }
    return counter;
}

static const dgc_method factory_methods[] = {
    DGC_METHOD("new", "ref watcher -> counter *", factory_new),
    {0},
};

static dgc_status start(void)
{
    dgc_options *options = dgc_options_new();
    dgc_status status = dgc_options_set(options, "call_timeout_ms", "30000");
    if (status == DGC_OK)
        status = dgc_options_set(options, "reentry", "chain");
    if (status == DGC_OK)
        status = dgc_start(options);
    dgc_options_free(options);
    return status;
}

int main(void)
{
    GC_INIT();
    dgc_ref *factory;
    if (start() == DGC_OK && dgc_declare_class("counter", counter_methods) == DGC_OK &&
        dgc_declare_class("factory", factory_methods) == DGC_OK &&
        dgc_export_as(GC_MALLOC(1), "factory", &factory) == DGC_OK &&
        dgc_publish("counters", factory) == DGC_OK) {
        while (dgc_serve(-1) == DGC_OK) {
        }
    }
    fprintf(stderr, "server: %s\n", dgc_last_error());
    return 1;
}
