/* Takes a program's thread into the library and out again. */
#include "runtime/api/entry.h"

#include "runtime/libgc/roots.h"
#include "runtime/libgc/thread.h"
#include "runtime/serving/work.h"

dgc_status api_enter(void)
{
    dgc_status status = thread_check();
    if (status != DGC_OK)
        return status;
    node_lock();
    if (list_first(&activations.all))
        serving_locate();
    return node_is_running() ? DGC_OK : api_leave(node_gone());
}

dgc_status api_enter_any_state(void)
{
    dgc_status status = thread_check();
    if (status != DGC_OK)
        return status;
    if (!roots_create())
        return fail_plainly(DGC_ERR_NO_MEMORY);
    node_lock();
    return DGC_OK;
}

dgc_status api_leave(dgc_status status)
{
    if (node_is_running())
        work_announce();
    node_unlock();
    node_clear_stack();
    return status;
}
