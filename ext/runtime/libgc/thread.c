/* Asking libgc about the calling thread.
 *
 * libgc is asked at every call, since it tells nobody when a thread is unregistered. That takes its
 * lock only in a program that has several threads. */
#include "runtime/libgc/thread.h"

#include <pthread.h>
#include <stdatomic.h>

#include "heap/heap.h"
#include "runtime/libgc/libgc.h"
#include "runtime/support/error.h"

/* ---- Registration ---- */

static _Thread_local bool was_known, has_decoy;

/* Whether libgc has known two threads, of which the caller is or was one. Before that,
 * GC_register_my_thread may abort. */
static bool has_company(void)
{
    static _Atomic pthread_t first;
    static atomic_bool has_second;
    if (!has_second && !was_known) {
        pthread_t found = 0, self = pthread_self();
        if (!atomic_compare_exchange_strong(&first, &found, self) && found != self)
            has_second = true;
    }
    return has_second;
}

/* For a thread that libgc knows, or has known. Up to 8.2.2, GC_thread_is_registered stays true in
 * the destructors of one that has ended, where allocating crashes. Registering tells them apart. */
static bool is_still_registered(void)
{
    if (!has_company())
        return GC_thread_is_registered();
    struct GC_stack_base here = {.mem_base = &here};
    int outcome = GC_register_my_thread(&here);
    if (outcome == GC_SUCCESS)
        GC_unregister_my_thread();
    return outcome == GC_DUPLICATE;
}

bool thread_is_known(void)
{
    was_known =
        GC_is_init_called() && (was_known || GC_thread_is_registered()) && is_still_registered();
    return was_known;
}

static dgc_status refuse(void)
{
    if (!GC_is_init_called())
        return fail(DGC_ERR_NOT_STARTED, "GC_INIT has not been called, or GC_deinit has");
    return fail(DGC_ERR_THREAD,
                "libgc does not know this thread: define GC_THREADS and include gc.h where it is "
                "created, or call GC_register_my_thread if it has been unregistered or is exiting");
}

dgc_status thread_check(void)
{
    if (!thread_is_known())
        return refuse();
    if (!has_decoy) {
        has_decoy = true;
        heap_lay_decoy();
    }
    return DGC_OK;
}

/* ---- Blocking ---- */

static _Thread_local struct {
    bool sought;
    void *lowest;
    size_t size; /* zero if it could not be found */
} own_stack;

static bool is_on_own_stack(void)
{
    pthread_attr_t attributes;
    if (!own_stack.sought && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &own_stack.lowest, &own_stack.size);
        pthread_attr_destroy(&attributes);
    }
    own_stack.sought = true;
    return (uintptr_t)__builtin_frame_address(0) - (uintptr_t)own_stack.lowest < own_stack.size;
}

/* On a coroutine's stack, GC_call_with_gc_active could stretch the thread's stack to take that in,
 * and libgc would scan the unmapped gap between the two. */
void thread_call_scanned(void *(*function)(void *), void *argument)
{
    if (thread_is_known() && is_on_own_stack())
        GC_call_with_gc_active(function, argument);
    else
        function(argument);
}
