/* Two processes make objects that point at each other, let go, and see them reclaimed:
 *     DGC_ENDPOINT=ipc:///tmp/cycle ./cycle &  ./cycle ipc:///tmp/cycle */
#include <dgc.h>
#include <err.h>
#include <gc.h>
#include <stdio.h>

#define MUST(call) ((call) == DGC_OK ? (void)0 : errx(1, "%s", dgc_last_error()))

struct half {
    dgc_ref *other;
};

static bool reclaimed;

static void on_reclaimed(void *object, void *owner)
{
    printf("the %s's half of the cycle (%p) was reclaimed\n", (char *)owner, object);
    reclaimed = true;
}

/* The server's one method: make an object that points at the caller's, and return it. */
static struct half *pair(char *owner, dgc_ref *other)
{
    struct half *half = GC_NEW(struct half);
    GC_REGISTER_FINALIZER(half, on_reclaimed, owner, NULL, NULL);
    half->other = other;
    return half;
}

/* Not inlined, so that no pointer to the cycle lingers in main's frame. */
__attribute__((noinline)) static void make_cycle(const char *endpoint)
{
    dgc_ref *server;
    struct half *half = GC_NEW(struct half);
    GC_REGISTER_FINALIZER(half, on_reclaimed, "client", NULL, NULL);
    MUST(dgc_lookup(endpoint, "pairs", &server));
    MUST(dgc_invoke(server, "pair", "half * -> ref", half, &half->other));
}

int main(int argc, char **argv)
{
    const dgc_method methods[] = {DGC_METHOD("pair", "ref -> half *", pair), {0}};
    dgc_ref *service;
    GC_INIT();
    MUST(dgc_start(NULL));
    MUST(dgc_declare_class("half", NULL));
    if (argc > 1) {
        make_cycle(argv[1]);
    } else {
        MUST(dgc_declare_class("pairs", methods));
        MUST(dgc_export_as("server", "pairs", &service));
        MUST(dgc_publish("pairs", service));
    }
    while (!reclaimed)
        MUST(dgc_serve(1000));
}
