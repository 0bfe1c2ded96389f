/* The client of docs/tutorial.md.
 *     ./client ipc:///tmp/counters */
#include <dgc.h>
#include <err.h>
#include <gc.h>
#include <stdio.h>

#define MUST(call) ((call) == DGC_OK ? (void)0 : errx(1, "%s", dgc_last_error()))

struct watcher {
    dgc_ref *counter;
};

static void watcher_changed(struct watcher *watcher, long total)
{
    (void)watcher;
    printf("changed to %ld\n", total);
}

static const dgc_method watcher_methods[] = {DGC_METHOD("changed", "long", watcher_changed), {0}};

static dgc_ref *new_counter(const char *endpoint)
{
    struct watcher *watcher = GC_NEW(struct watcher);
    dgc_ref *factory;
    MUST(dgc_lookup(endpoint, "counters", &factory));
    MUST(dgc_invoke(factory, "new", "watcher * -> ref", watcher, &watcher->counter));
    return watcher->counter;
}

/* Not inlined, so that no pointer to the counter lingers in main's frame. */
__attribute__((noinline)) static void use_a_counter(const char *endpoint)
{
    dgc_ref *counter = new_counter(endpoint);

    long total;
    MUST(dgc_invoke(counter, "add", "int -> long", 40, &total));
    if (dgc_invoke(counter, "add", "string", "two") == DGC_ERR_HANDLER)
        printf("refused: %s\n", dgc_last_error());

    dgc_future *future;
    dgc_value result;
    MUST(dgc_invoke_async(counter, "reach", 30000, &future, "long", total + 1));
    if (dgc_invoke(counter, "reach", "long", 99L) == DGC_ERR_HANDLER)
        printf("refused: %s\n", dgc_last_error_name());
    MUST(dgc_invoke(counter, "add", "int", 2));
    MUST(dgc_await(future, -1, &result));
    MUST(dgc_unpack(result, "long", &total));
    printf("reached %ld\n", total);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: client ENDPOINT");
    GC_INIT();
    MUST(dgc_start(NULL));
    MUST(dgc_declare_class("watcher", watcher_methods));
    use_a_counter(argv[1]);

    uint64_t swept = 0;
    while (swept == 0) {
        MUST(dgc_serve(100));
        MUST(dgc_stat("entries_swept", &swept));
    }
    puts("a trace found the cycle");
}
