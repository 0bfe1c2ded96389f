/* The public functions that serve and collect. */
#include "runtime/api/entry.h"
#include "runtime/collection/pacing.h"
#include "runtime/libgc/thread.h"
#include "runtime/serving/drive.h"
#include "runtime/serving/schedule.h"
#include "runtime/serving/wait.h"
#include "runtime/serving/work.h"

struct errand {
    int timeout_ms;
    dgc_status status;
};

static void *enter_and_serve(void *argument)
{
    struct errand *errand = argument;
    errand->status = api_enter();
    if (errand->status == DGC_OK)
        errand->status = api_leave(serve_once(node.generation, deadline_after(errand->timeout_ms)));
    return NULL;
}

/* The frames are built on a wiped stack. A slot that they never write would otherwise keep a local
 * of whatever the program called last, and pin that for as long as the program only serves.
 *
 * This waits, and neither takes nor gives a collected pointer, so a program may well put it inside
 * GC_do_blocking. */
dgc_status dgc_serve(int timeout_ms)
{
    struct errand errand = {.timeout_ms = timeout_ms};
    node_clear_stack();
    thread_call_scanned(enter_and_serve, &errand);
    return errand.status;
}

int dgc_fd(void)
{
    if (api_enter() != DGC_OK)
        return -1;
    int fd = work_descriptor();
    api_leave(DGC_OK);
    return fd;
}

__attribute__((noinline)) static dgc_status enter_and_collect(void)
{
    dgc_status status = api_enter();
    if (status != DGC_OK)
        return status;
    if (schedule_collection(true)) {
        pacing_start_wave();
        drive_flush();
    }
    return api_leave(DGC_OK);
}

/* On a wiped stack, as with dgc_serve. */
dgc_status dgc_collect(void)
{
    node_clear_stack();
    return enter_and_collect();
}
