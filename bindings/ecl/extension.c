/* The C half of the system "dgc": the way into the library, and the way back out to a handler.
 *
 * ECL runs interrupts inside its signal handler and finalizers inside the allocator, and either may
 * unwind. So both are held back while the innermost frames are the library's. */
#include <string.h>

#include "common/operation.h"
#include "ecl/convert.h"

/* What a handler must find free, so that no stack overflows before its guards are up. */
enum {
    SPARE_FRAMES = 32,
    SPARE_BINDINGS = 128,
    SPARE_C_STACK = 65536,
};

static cl_object run_handler_symbol;

/* A stay in the library. A handler's non-local exit stops here, and goes on when the stay ends. */
struct stay {
    cl_object interrupts_were_enabled;
    bool exiting;
    ptrdiff_t exit_frame; /* an index, since the frame stack may move */
    cl_object exit_values;
};

/* NULL while Lisp code runs, and where C code called the library. */
static _Thread_local struct stay *current_stay;

static _Thread_local bool finalizers_are_due;

static void run_or_postpone_finalizers(void)
{
    finalizers_are_due = current_stay != NULL;
    if (!finalizers_are_due)
        GC_invoke_finalizers();
}

static cl_object lisp_from_c_string(const char *utf8)
{
    return lisp_from_text(utf8, strlen(utf8));
}

/* ---- Handlers ---- */

struct invocation {
    void *object;
    const char *method;
    const dgc_value *args;
    size_t count;
    dgc_value *result;
    struct stay *stay;
    dgc_status status;
};

/* See RUN-HANDLER for the outcomes. */
__attribute__((noinline)) static dgc_status invoke(cl_env_ptr env, const struct invocation *call)
{
    cl_object args = ECL_NIL;
    for (size_t i = call->count; i-- > 0;)
        args = ecl_cons(lisp_from_value(call->args[i]), args);
    cl_object name = lisp_from_c_string(call->method);

    ecl_bds_bind(env, ECL_INTERRUPTS_ENABLED,
                 call->stay ? call->stay->interrupts_were_enabled : ECL_NIL);
    cl_object outcome = cl_funcall(4, run_handler_symbol, call->object, name, args);
    ecl_bds_unwind1(env);
    if (Null(outcome))
        return DGC_ERR_NO_METHOD;

    struct copy copy = {0};
    dgc_value value = value_from_lisp(&copy, ECL_CONSP(outcome) ? ECL_CONS_CAR(outcome) : outcome);
    if (copy.status != DGC_OK)
        return dgc_fail("%s", dgc_last_error());
    if (!ECL_CONSP(outcome))
        return dgc_fail("%s", dgc_as_string(value));
    *call->result = value;
    return DGC_OK;
}

/* Of two exits, the one that goes further wins. */
static void postpone_exit(cl_env_ptr env, struct stay *stay)
{
    ptrdiff_t frame = env->nlj_fr - env->frs_org;
    if (!stay || (stay->exiting && stay->exit_frame <= frame))
        return;
    stay->exiting = true;
    stay->exit_frame = frame;
    stay->exit_values = ECL_NIL;
    for (cl_index i = env->nvalues; i-- > 0;)
        stay->exit_values = ecl_cons(env->values[i], stay->exit_values);
}

static bool has_stack_to_spare(cl_env_ptr env)
{
    ptrdiff_t c_stack = (char *)__builtin_frame_address(0) - env->cs_limit;
    return env->frs_limit - env->frs_top > SPARE_FRAMES &&
           env->bds_limit - env->bds_top > SPARE_BINDINGS &&
           (c_stack > SPARE_C_STACK || c_stack < -SPARE_C_STACK);
}

__attribute__((noinline)) static void invoke_guarded(cl_env_ptr env, struct invocation *call)
{
    if (!has_stack_to_spare(env)) {
        call->status = dgc_fail("calls are nested too deeply for the Lisp stack");
        return;
    }
    ecl_bds_bind(env, ECL_INTERRUPTS_ENABLED, ECL_NIL);
    current_stay = NULL;
    ECL_CATCH_ALL_BEGIN(env)
    {
        call->status = invoke(env, call);
        current_stay = call->stay;
    }
    ECL_CATCH_ALL_IF_CAUGHT
    {
        current_stay = call->stay;
        postpone_exit(env, call->stay);
        call->status = dgc_fail("the handler made a non-local exit");
    }
    ECL_CATCH_ALL_END;
    ecl_bds_unwind1(env);
    memset(env->values, 0, sizeof env->values); /* libgc scans the stale ones too */
}

dgc_status run_lisp_handler(void *object, const char *method, const dgc_value *args, size_t count,
                            dgc_value *result)
{
    /* A worker is released after each call, or ECL would wait for it when it quits. */
    bool is_foreign = !ecl_process_env_unsafe();
    if (is_foreign && !ecl_import_current_thread(ECL_NIL, ECL_NIL))
        return dgc_fail("ECL cannot adopt this thread");
    struct invocation call = {object, method, args, count, result, current_stay, DGC_ERR_HANDLER};
    invoke_guarded(ecl_process_env_unsafe(), &call);
    if (is_foreign)
        ecl_release_current_thread();
    clear_dead_stack();
    return call.status;
}

/* ---- Operations ---- */

__attribute__((noinline)) static dgc_status run_operation(cl_object future, cl_object request,
                                                          cl_object *result)
{
    struct copy copy = {0};
    struct operation operation = {
        .request = value_from_lisp(&copy, request),
        .future = Null(future) ? NULL : ecl_foreign_data_pointer_safe(future),
    };
    dgc_status status = copy.status == DGC_OK ? operation_run(&operation) : copy.status;
    if (status != DGC_OK)
        *result = lisp_from_c_string(dgc_last_error());
    else if (operation.started)
        *result = ecl_make_pointer(operation.started);
    else if (operation.labelled)
        *result = wrap_reference(operation.labelled);
    else
        *result = lisp_from_value(operation.result);
    return status;
}

/* Returns the result and NIL, or an error's text and kind. */
static cl_object perform(cl_object future, cl_object request)
{
    const cl_env_ptr env = ecl_process_env();
    struct stay stay = {.interrupts_were_enabled = ecl_symbol_value(ECL_INTERRUPTS_ENABLED)};
    cl_object result = ECL_NIL;
    volatile dgc_status status = DGC_OK;

    memset(env->values, 0, sizeof env->values);
    ecl_bds_bind(env, ECL_INTERRUPTS_ENABLED, ECL_NIL);
    ECL_CATCH_ALL_BEGIN(env)
    {
        current_stay = &stay;
        status = run_operation(future, request, &result);
    }
    ECL_CATCH_ALL_IF_CAUGHT
    {
        postpone_exit(env, &stay); /* a conversion ran out of stack or memory */
    }
    ECL_CATCH_ALL_END;
    current_stay = NULL;
    ecl_bds_unwind1(env);
    clear_dead_stack();

    if (finalizers_are_due)
        run_or_postpone_finalizers();
    if (!Null(stay.interrupts_were_enabled))
        ecl_check_pending_interrupts(env);
    if (stay.exiting) {
        cl_values_list(stay.exit_values);
        ecl_unwind(env, env->frs_org + stay.exit_frame);
    }
    cl_object kind = status == DGC_OK ? ECL_NIL : lisp_from_c_string(status_name(status));
    ecl_return2(env, result, kind);
}

static cl_object regained(cl_object object)
{
    const cl_env_ptr env = ecl_process_env();
    ecl_bds_bind(env, ECL_INTERRUPTS_ENABLED, ECL_NIL);
    dgc_regained(object);
    ecl_bds_unwind1(env);
    if (!Null(ecl_symbol_value(ECL_INTERRUPTS_ENABLED)))
        ecl_check_pending_interrupts(env);
    ecl_return1(env, object);
}

__attribute__((visibility("default"))) void dgc_ecl_init(void);

void dgc_ecl_init(void)
{
    remote_symbol = ecl_make_symbol("REMOTE", "DGC");
    make_remote_symbol = ecl_make_symbol("MAKE-REMOTE", "DGC");
    run_handler_symbol = ecl_make_symbol("RUN-HANDLER", "DGC");
    ecl_def_c_function(ecl_make_symbol("%PERFORM", "DGC"), (cl_objectfn_fixed)perform, 2);
    ecl_def_c_function(ecl_make_symbol("%REGAINED", "DGC"), (cl_objectfn_fixed)regained, 1);
    if (!GC_get_finalize_on_demand()) {
        GC_set_finalizer_notifier(run_or_postpone_finalizers);
        GC_set_finalize_on_demand(1);
    }
}
