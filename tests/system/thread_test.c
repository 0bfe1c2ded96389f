/* Threads that libgc knows for only part of their lives, or does not scan for the moment. */
#define GC_NO_THREAD_REDIRECTS

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "heap/heap.h"
#include "system/cells.h"

static const struct actor *host;

static void register_thread(void *stack_bottom)
{
    CHECK(GC_register_my_thread(&(struct GC_stack_base){.mem_base = stack_bottom}) == GC_SUCCESS);
}

static void expect_refusal(void)
{
    dgc_ref *ref;
    EXPECT(dgc_lookup(host->endpoint, "service", &ref), DGC_ERR_THREAD);
    ERROR_MENTIONS("GC_register_my_thread");
    EXPECT(dgc_serve(0), DGC_ERR_THREAD);
}

__attribute__((noinline)) static void expect_service(void)
{
    call(service_of(host), "count", dgc_reference(new_cell(0)));
}

/* With the plain functions, so that libgc does not hear of the thread. */
static void run_on_foreign_thread(void *(*function)(void *))
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, function, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

/* ---- Registration ---- */

static void *come_and_go(void *unused)
{
    for (int i = 0; i < 3; i++) {
        expect_refusal();
        register_thread(__builtin_frame_address(0));
        expect_service();
        GC_unregister_my_thread();
    }
    expect_refusal();
    CHECK(!GC_thread_is_registered());
    return unused;
}

CLIENT_STORY(a_thread_is_served_only_while_it_is_registered, "", "")
{
    (void)service;
    host = server;
    GC_allow_register_threads();
    run_on_foreign_thread(come_and_go);
    CHECK(server->count == 3);
    return 0;
}

CLIENT_STORY(so_is_the_main_thread, "", "")
{
    (void)service;
    struct GC_stack_base bottom;
    host = server;
    GC_allow_register_threads();
    CHECK(GC_get_stack_base(&bottom) == GC_SUCCESS);
    GC_unregister_my_thread();
    expect_refusal();
    register_thread(bottom.mem_base);
    expect_service();
    return 0;
}

static void call_while_exiting(void *unused)
{
    (void)unused;
    expect_refusal();
    register_thread(__builtin_frame_address(0));
    expect_service();
    GC_unregister_my_thread();
}

static void *leave_a_destructor(void *calls_first)
{
    pthread_key_t key;
    if (calls_first)
        expect_service();
    CHECK(pthread_key_create(&key, call_while_exiting) == 0 && pthread_setspecific(key, me) == 0);
    return NULL;
}

CLIENT_STORY(a_threads_destructors_must_register_it_again, "", "")
{
    (void)service;
    host = server;
    for (int i = 0; i < 2; i++) {
        pthread_t thread;
        CHECK(GC_pthread_create(&thread, NULL, leave_a_destructor, i ? me : NULL) == 0);
        CHECK(GC_pthread_join(thread, NULL) == 0);
    }
    CHECK(server->count == 3);
    return 0;
}

/* ---- Stopping from outside ---- */

static void *stop(void *unused)
{
    dgc_stop();
    return unused;
}

/* With one thread of its own libgc takes no lock, so it might have been collecting meanwhile. The
 * export table must not have been freed under it. */
static long stop_on_foreign_thread(struct cue cue)
{
    (void)cue;
    dgc_ref *kept = service_of(me);
    run_on_foreign_thread(stop);
    CHECK(dgc_self() == 0 && heap_find_export(dgc_local(kept)) == kept);
    return 0;
}

static long collect_locally(struct cue cue)
{
    (void)cue;
    GC_gcollect();
    return me->finalized;
}

static void a_foreign_thread_may_stop_the_node(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *holder = spawn("");
    run(holder, hold_new_cell, .other = server);
    run(server, stop_on_foreign_thread);
    eventually(run(server, collect_locally) == 1);
    run(server, start_node);
    run(holder, hold_new_cell, .other = server);
    assert_int_equal(run(holder, call_root), DGC_OK);
}

/* ---- Blocking ---- */

static void *collect_and_check(void *hidden)
{
    GC_gcollect();
    CHECK(*(const GC_word *)hidden != 0);
    return NULL;
}

/* Has another thread collect while only this one's stack holds an object. */
static dgc_status hold_on_the_stack(void *object, const char *method, const dgc_value *args,
                                    size_t count, dgc_value *result)
{
    (void)object, (void)method, (void)args, (void)count, (void)result;
    static GC_word link;
    pthread_t thread;
    void *volatile local = GC_MALLOC(64);
    link = GC_HIDE_POINTER(local);
    CHECK(GC_general_register_disappearing_link((void **)&link, local) == GC_SUCCESS);
    CHECK(GC_pthread_create(&thread, NULL, collect_and_check, &link) == 0);
    CHECK(GC_pthread_join(thread, NULL) == 0 && local);
    me->count++;
    return DGC_OK;
}

static void *serve_one_call(void *unused)
{
    SERVE_UNTIL(me->count == 1);
    return unused;
}

CLIENT_STORY(a_handler_is_scanned_when_dgc_serve_is_inside_gc_do_blocking, "", "")
{
    dgc_value args[] = {dgc_nil(), dgc_int(1)};
    dgc_ref *ref;
    OK(dgc_export(me, hold_on_the_stack, &ref));
    args[0] = dgc_reference(ref);
    OK(dgc_call_async(service, "bounce", args, 2, -1, NULL));
    GC_do_blocking(serve_one_call, NULL);
    return 0;
}

/* ---- Coroutines ---- */

enum {
    STACK_BYTES = 1 << 20
};

static void serve_once(void)
{
    OK(dgc_serve(0));
    me->count++;
}

static void *serve_on_a_coroutine(void *stack)
{
    ucontext_t thread, coroutine;
    CHECK(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_BYTES};
    coroutine.uc_link = &thread;
    makecontext(&coroutine, serve_once, 0);
    CHECK(swapcontext(&thread, &coroutine) == 0);
    GC_gcollect();
    return NULL;
}

/* The thread's stack, an unreadable gap and the coroutine's stack lie in that order. */
LONE_STORY(serving_on_a_coroutine_leaves_the_threads_stack_as_it_was)
{
    pthread_t thread;
    pthread_attr_t attributes;
    char *stacks = mmap(NULL, (size_t)3 * STACK_BYTES, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(stacks != MAP_FAILED && mprotect(stacks + STACK_BYTES, STACK_BYTES, PROT_NONE) == 0);
    setenv("DGC_CPU_BUDGET_PERCENT", "0", 1); /* no collection may run on the coroutine */
    start_node(cue);
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstack(&attributes, stacks, STACK_BYTES) == 0);
    CHECK(GC_pthread_create(&thread, &attributes, serve_on_a_coroutine,
                            stacks + (size_t)2 * STACK_BYTES) == 0);
    CHECK(GC_pthread_join(thread, NULL) == 0 && me->count == 1);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(a_thread_is_served_only_while_it_is_registered),
        story(so_is_the_main_thread),
        story(a_threads_destructors_must_register_it_again),
        story(a_foreign_thread_may_stop_the_node),
        story(a_handler_is_scanned_when_dgc_serve_is_inside_gc_do_blocking),
        story(serving_on_a_coroutine_leaves_the_threads_stack_as_it_was),
    };
    return run_stories(stories, argc, argv);
}
