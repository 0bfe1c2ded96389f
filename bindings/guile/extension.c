/* The C half of the module (dgc): the way into the library, and the way back out to a handler. */
#include <gc/gc_mark.h>

#include "common/operation.h"
#include "guile/convert.h"

static scm_t_bits future_tag;

/* Variables of the module. */
static SCM run_handler, raise_error, call_remote, print_remote;

/* A stay in the library. Asyncs are blocked throughout, except within the guards of a handler. */
struct stay {
    SCM postponed; /* an exception that a handler could not raise across the library, or #f */
};

/* NULL while Scheme code runs, and where C code called the library. */
static _Thread_local struct stay *current_stay;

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

static dgc_status fail_with(SCM text)
{
    struct copy copy = {0};
    const char *utf8 = dgc_as_string(value_from_scheme(&copy, text));
    return dgc_fail("%s", utf8 ? utf8 : dgc_strerror(DGC_ERR_HANDLER));
}

/* See run-handler for the outcomes. */
static void *invoke(void *argument)
{
    struct invocation *call = argument;
    SCM args = SCM_EOL;
    for (size_t i = call->count; i-- > 0;)
        args = scm_cons(scheme_from_value(call->args[i]), args);
    SCM outcome = scm_call_4(scm_variable_ref(run_handler), SCM_PACK_POINTER(call->object),
                             scm_from_utf8_string(call->method), args, scm_from_bool(call->stay));
    if (!scm_is_pair(outcome)) {
        call->status = DGC_ERR_NO_METHOD;
    } else if (scm_is_string(SCM_CAR(outcome))) {
        if (call->stay && scm_is_false(call->stay->postponed))
            call->stay->postponed = SCM_CDR(outcome);
        call->status = fail_with(SCM_CAR(outcome));
    } else {
        struct copy copy = {0};
        *call->result = value_from_scheme(&copy, SCM_CDR(outcome));
        call->status = copy.status == DGC_OK ? DGC_OK : dgc_fail("%s", dgc_last_error());
    }
    return NULL;
}

dgc_status run_scheme_handler(void *object, const char *method, const dgc_value *args, size_t count,
                              dgc_value *result)
{
    struct invocation call = {object, method, args, count, result, current_stay, DGC_ERR_HANDLER};
    current_stay = NULL;
    scm_with_guile(invoke, &call); /* adopts a worker thread, and is a continuation barrier */
    current_stay = call.stay;
    clear_dead_stack();
    return call.status;
}

/* ---- Operations ---- */

static void end_stay(void *unused)
{
    (void)unused;
    current_stay = NULL;
}

__attribute__((noinline)) static dgc_status run_operation(SCM future, SCM request, SCM *result)
{
    struct copy copy = {0};
    struct operation operation = {
        .request = value_from_scheme(&copy, request),
        .future = scm_is_false(future) ? NULL : (dgc_future *)SCM_SMOB_DATA(future),
    };
    dgc_status status = copy.status == DGC_OK ? operation_run(&operation) : copy.status;
    if (status != DGC_OK)
        *result = scm_from_utf8_string(dgc_last_error());
    else if (operation.started)
        *result = scm_new_smob(future_tag, (scm_t_bits)operation.started);
    else if (operation.labelled)
        *result = scm_new_smob(remote_tag, (scm_t_bits)operation.labelled);
    else
        *result = scheme_from_value(operation.result);
    return status;
}

static SCM perform(SCM future, SCM request)
{
    struct stay stay = {SCM_BOOL_F};
    SCM result = SCM_BOOL_F;
    if (scm_is_true(future))
        scm_assert_smob_type(future_tag, future);

    scm_dynwind_begin(0);
    scm_dynwind_block_asyncs();
    scm_dynwind_unwind_handler(end_stay, NULL, SCM_F_WIND_EXPLICITLY);
    current_stay = &stay;
    dgc_status status = run_operation(future, request, &result);
    clear_dead_stack();
    scm_dynwind_end();

    if (scm_is_true(stay.postponed))
        scm_call_1(scm_c_public_ref("guile", "raise-exception"), stay.postponed);
    if (status != DGC_OK)
        scm_call_2(scm_variable_ref(raise_error), scm_from_utf8_symbol(status_name(status)),
                   result);
    return result;
}

static SCM regained(SCM object)
{
    dgc_regained(SCM_UNPACK_POINTER(object));
    return object;
}

/* ---- Remote references and futures ---- */

static SCM is_remote(SCM object)
{
    return scm_from_bool(SCM_SMOB_PREDICATE(remote_tag, object));
}

static SCM is_future(SCM object)
{
    return scm_from_bool(SCM_SMOB_PREDICATE(future_tag, object));
}

static SCM apply_remote(SCM remote, SCM args)
{
    return scm_call_2(scm_variable_ref(call_remote), remote, args);
}

static int write_remote(SCM remote, SCM port, scm_print_state *state)
{
    (void)state;
    scm_call_2(scm_variable_ref(print_remote), remote, port);
    return 1;
}

static SCM lookup(const char *name)
{
    return scm_permanent_object(scm_c_lookup(name));
}

/* The mark procedure of threads adds only the Scheme stack to their words. A thread that still has
 * one is a root, so the library never looks into it. */
static void declare_thread_kind(void)
{
    void *thread = GC_base((void *)SCM_SMOB_DATA(scm_current_thread()));
    if (thread)
        dgc_declare_kind(GC_get_kind_and_size(thread, NULL), NULL);
}

__attribute__((visibility("default"))) void dgc_guile_init(void);

void dgc_guile_init(void)
{
    run_handler = lookup("run-handler");
    raise_error = lookup("raise-dgc-error");
    call_remote = lookup("call-remote");
    print_remote = lookup("print-remote");
    if (!remote_tag) { /* references outlive a reload of the module */
        future_tag = scm_make_smob_type("dgc-future", 0);
        remote_tag = scm_make_smob_type("dgc-remote", 0);
        scm_set_smob_apply(remote_tag, (scm_t_subr)apply_remote, 0, 0, 1);
        scm_set_smob_print(remote_tag, write_remote);
    }
    declare_thread_kind();
    scm_c_define_gsubr("%perform", 1, 0, 1, (scm_t_subr)perform);
    scm_c_define_gsubr("%regained", 1, 0, 0, (scm_t_subr)regained);
    scm_c_define_gsubr("%remote?", 1, 0, 0, (scm_t_subr)is_remote);
    scm_c_define_gsubr("%future?", 1, 0, 0, (scm_t_subr)is_future);
}
