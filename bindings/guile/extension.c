/* The C half of the module (dgc): the way into the library, and the way back out to a handler. */
#include <gc/gc_mark.h>

#include "common/failure.h"
#include "common/labels.h"
#include "common/operation.h"
#include "common/shortage.h"
#include "guile/convert.h"

scm_t_bits remote_tag, results_tag, items_tag;
static scm_t_bits future_tag, reply_tag;

static SCM hooks; /* a variable that holds a vector */

SCM hook(enum hook which)
{
    return SCM_SIMPLE_VECTOR_REF(SCM_VARIABLE_REF(hooks), which);
}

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

/* See run-handler for the outcomes. Gives NULL only by way of scm_with_guile, after a throw. */
static void *invoke(void *argument)
{
    struct invocation *call = argument;
    SCM args = SCM_EOL;
    for (size_t i = call->count; i-- > 0;)
        args = scm_cons(scheme_from_value(call->args[i]), args);
    SCM outcome = scm_call_4(hook(RUN_HANDLER), SCM_PACK_POINTER(call->object),
                             scm_from_utf8_string(call->method), args, scm_from_bool(call->stay));
    struct copy copy = {0};
    if (!scm_is_pair(outcome)) {
        call->status = DGC_ERR_NO_METHOD;
    } else if (scm_is_eq(SCM_CAR(outcome), SCM_BOOL_T)) {
        *call->result = value_from_scheme(&copy, SCM_CDR(outcome));
        call->status = copy.status == DGC_OK ? DGC_OK : dgc_fail("%s", dgc_last_error());
    } else {
        if (call->stay && scm_is_false(call->stay->postponed))
            call->stay->postponed = SCM_CDR(outcome);
        call->status = fail_as(value_from_scheme(&copy, SCM_CAR(outcome)));
    }
    return call;
}

dgc_status run_scheme_handler(void *object, const char *method, const dgc_value *args, size_t count,
                              dgc_value *result)
{
    struct invocation call = {object, method, args, count, result, current_stay, DGC_ERR_HANDLER};
    const bool was_inside = shortage_set_inside(false);
    current_stay = NULL;
    if (!scm_with_guile(invoke, &call)) /* adopts a worker thread, and is a continuation barrier */
        dgc_fail("the handler's process had no memory for its arguments or its result");
    current_stay = call.stay;
    shortage_set_inside(was_inside);
    clear_dead_stack();
    return call.status;
}

/* ---- Operations ---- */

static void end_stay(void *unused)
{
    (void)unused;
    current_stay = NULL;
}

/* The arguments of raise-failure. */
static SCM describe_failure(dgc_status status, const struct operation *operation)
{
    SCM text = scm_from_utf8_string(dgc_last_error());
    const bool is_named = operation->error_name && *operation->error_name;
    return scm_list_4(scm_from_utf8_symbol(status_name(status)), text,
                      is_named ? scm_from_utf8_symbol(operation->error_name) : SCM_BOOL_F,
                      scheme_from_value(operation->error_value));
}

static SCM result_of(const struct operation *operation)
{
    if (operation->started) {
        SCM future = scm_new_smob(future_tag, (scm_t_bits)operation->started);
        if (!operation->deferred)
            return future;
        return scm_cons(future, scm_new_smob(reply_tag, (scm_t_bits)operation->deferred));
    }
    if (operation->labelled)
        return scm_new_smob(remote_tag, (scm_t_bits)operation->labelled);
    if (operation->future && dgc_type_of(operation->result) == DGC_ARRAY) /* from "await" */
        return results_from_value(dgc_item(operation->result, 0));
    return scheme_from_value(operation->result);
}

static void *data_if(scm_t_bits tag, SCM object)
{
    return SCM_SMOB_PREDICATE(tag, object) ? (void *)SCM_SMOB_DATA(object) : NULL;
}

__attribute__((noinline)) static dgc_status run_operation(SCM subject, SCM request, SCM *result)
{
    struct copy copy = {0};
    const bool is_both = scm_is_pair(subject);
    struct operation operation = {
        .request = value_from_scheme(&copy, request),
        .future = data_if(future_tag, is_both ? SCM_CAR(subject) : subject),
        .reply = data_if(reply_tag, is_both ? SCM_CDR(subject) : subject),
    };
    dgc_status status = copy.status == DGC_OK ? operation_run(&operation) : copy.status;
    *result = status == DGC_OK ? result_of(&operation) : describe_failure(status, &operation);
    return status;
}

/* `subject` is what the operation acts on: #f, a future, a reply, or a pair of the two. */
static SCM perform(SCM subject, SCM request)
{
    struct stay stay = {SCM_BOOL_F};
    SCM result = SCM_BOOL_F;

    scm_dynwind_begin(0);
    scm_dynwind_block_asyncs();
    scm_dynwind_unwind_handler(end_stay, NULL, SCM_F_WIND_EXPLICITLY);
    current_stay = &stay;
    dgc_status status = run_operation(subject, request, &result);
    clear_dead_stack();
    scm_dynwind_end();

    if (scm_is_true(stay.postponed))
        scm_call_1(scm_c_public_ref("guile", "raise-exception"), stay.postponed);
    if (status != DGC_OK)
        scm_apply_0(hook(RAISE_ERROR), result);
    return result;
}

static SCM regained(SCM object)
{
    dgc_regained(SCM_UNPACK_POINTER(object));
    return object;
}

/* ---- Data ---- */

static SCM is_native(void)
{
    return scm_from_bool(data_is_native());
}

static SCM make_results(SCM list)
{
    return scm_new_smob(results_tag, SCM_UNPACK(list));
}

static SCM make_items(SCM list)
{
    return scm_new_smob(items_tag, SCM_UNPACK(list));
}

static SCM fits_in_error(SCM field)
{
    struct copy copy = {0};
    const dgc_value value = value_from_scheme(&copy, field);
    return scm_from_bool(copy.status == DGC_OK && fits_in_failure(value));
}

static SCM is_instance(SCM object)
{
    return scm_from_bool(SCM_INSTANCEP(object));
}

static dgc_value name_object(void *object)
{
    return value_from_scheme(&(struct copy){0},
                             scm_call_1(hook(NAME_OBJECT), SCM_PACK_POINTER(object)));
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
    return scm_call_2(hook(CALL_REMOTE), remote, args);
}

static int write_remote(SCM remote, SCM port, scm_print_state *state)
{
    (void)state;
    scm_call_2(hook(PRINT_REMOTE), remote, port);
    return 1;
}

/* ---- Loading ---- */

static SCM connect_hooks(SCM procedures)
{
    SCM_ASSERT(scm_ilength(procedures) == HOOK_COUNT, procedures, SCM_ARG1, "%connect");
    return scm_variable_set_x(hooks, scm_vector(procedures));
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
    if (!remote_tag) { /* references outlive a reload of the module */
        hooks = scm_permanent_object(scm_make_variable(SCM_BOOL_F));
        reply_tag = scm_make_smob_type("dgc-reply", 0);
        results_tag = scm_make_smob_type("dgc-results", 0);
        items_tag = scm_make_smob_type("dgc-items", 0);
        future_tag = scm_make_smob_type("dgc-future", 0);
        remote_tag = scm_make_smob_type("dgc-remote", 0);
        scm_set_smob_apply(remote_tag, (scm_t_subr)apply_remote, 0, 0, 1);
        scm_set_smob_print(remote_tag, write_remote);
    }
    declare_thread_kind();
    shortage_guard();
    labels_name_by(name_object);
    scm_c_define_gsubr("%connect", 0, 0, 1, (scm_t_subr)connect_hooks);
    scm_c_define_gsubr("%native?", 0, 0, 0, (scm_t_subr)is_native);
    scm_c_define_gsubr("%results", 0, 0, 1, (scm_t_subr)make_results);
    scm_c_define_gsubr("%items", 1, 0, 0, (scm_t_subr)make_items);
    scm_c_define_gsubr("%fits-in-error?", 1, 0, 0, (scm_t_subr)fits_in_error);
    scm_c_define_gsubr("%instance?", 1, 0, 0, (scm_t_subr)is_instance);
    scm_c_define_gsubr("%operate", 2, 0, 0, (scm_t_subr)perform);
    scm_c_define_gsubr("%regained", 1, 0, 0, (scm_t_subr)regained);
    scm_c_define_gsubr("%remote?", 1, 0, 0, (scm_t_subr)is_remote);
    scm_c_define_gsubr("%future?", 1, 0, 0, (scm_t_subr)is_future);
}
