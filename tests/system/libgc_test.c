/* The modes of libgc: a node works in each, or dgc_start names it in a refusal. */
#define GC_DEBUG /* for this file's own objects */

#include <stdlib.h>

#include "system/cells.h"

/* ---- Refusals ---- */

static long be_refused(struct cue cue)
{
    EXPECT(dgc_start(NULL), DGC_ERR_INVALID);
    ERROR_MENTIONS(cue.text);
    CHECK(dgc_self() == 0);
    return 0;
}

static long find_leaks(struct cue cue)
{
    GC_set_find_leak((int)cue.number);
    return 0;
}

static void leak_detection_is_refused(void **state)
{
    (void)state;
    struct actor *by_variable = spawn_unstarted("GC_FIND_LEAK=1"), *by_call = spawn_unstarted("");
    run(by_variable, be_refused, .text = "GC_FIND_LEAK");
    run(by_call, find_leaks, .number = 1);
    run(by_call, be_refused, .text = "GC_set_find_leak");
    run(by_call, find_leaks, .number = 0);
    run(by_call, start_node);
}

/* These stand in for the getters of a later libgc. */
static GC_word pointer_mask = ~(GC_word)0;
static unsigned pointer_shift;
static void (*mark_stack_empty_hook)(void);

GC_word get_pointer_mask(void) __asm__("GC_get_pointer_mask");
unsigned get_pointer_shift(void) __asm__("GC_get_pointer_shift");
void (*get_mark_stack_empty_hook(void))(void) __asm__("GC_get_on_mark_stack_empty");

GC_word get_pointer_mask(void)
{
    return pointer_mask;
}

unsigned get_pointer_shift(void)
{
    return pointer_shift;
}

void (*get_mark_stack_empty_hook(void))(void)
{
    return mark_stack_empty_hook;
}

LONE_STORY(encoded_pointers_are_refused)
{
    pointer_shift = 3;
    be_refused((struct cue){.text = "GC_set_pointer_shift"});
    pointer_shift = 0;
    pointer_mask >>= 8;
    return be_refused((struct cue){.text = "GC_set_pointer_mask"});
}

LONE_STORY(a_hook_that_marks_is_refused_only_with_tracing)
{
    mark_stack_empty_hook = abort;
    be_refused((struct cue){.text = "GC_set_on_mark_stack_empty"});
    setenv("DGC_TRACING", "0", 1);
    return start_node(cue);
}

CLIENT_STORY(calls_are_refused_after_gc_deinit, "", "")
{
    GC_deinit();
    EXPECT(dgc_call(service, "count", NULL, 0, NULL), DGC_ERR_NOT_STARTED);
    ERROR_MENTIONS("GC_deinit");
    dgc_stop();
    CHECK(dgc_self() == 0 && !GC_is_init_called() && server->count == 0);
    return 0;
}

/* ---- Running out of memory ---- */

static void *ask_the_library(size_t size)
{
    (void)size;
    counter("entries");
    me->count++;
    return NULL;
}

CLIENT_STORY(the_out_of_memory_function_may_call_the_library, "", "")
{
    static dgc_ref *refs[1 << 18];
    GC_set_warn_proc(GC_ignore_warn_proc);
    GC_set_max_heap_size(GC_get_heap_size());
    GC_set_oom_fn(ask_the_library);
    dgc_status status = DGC_OK;
    for (size_t i = 0; status == DGC_OK && i < sizeof refs / sizeof *refs; i++)
        status = dgc_export(&refs[i], NULL, &refs[i]);
    CHECK(status == DGC_ERR_NO_MEMORY && me->count > 0);
    GC_set_max_heap_size(0);
    call(service, "count", dgc_nil());
    return 0;
}

/* ---- Debug objects ---- */

static void count_finalized(void *object, void *unused)
{
    (void)object, (void)unused;
    me->finalized++;
}

static dgc_status give_content(void *object, const char *method, const dgc_value *args,
                               size_t count, dgc_value *result)
{
    (void)method, (void)args, (void)count;
    *result = dgc_reference(*(dgc_ref **)object);
    return DGC_OK;
}

/* Closes a ring between the root, which is a remote cell, and a debug object. */
static long ring_with_debug_object(struct cue cue)
{
    dgc_ref **box = GC_MALLOC(sizeof *box), *ref;
    while ((uintptr_t)GC_base(box) % 4096 == 0) /* see export_cell */
        box = GC_MALLOC(sizeof *box);
    CHECK(GC_base(box) != box);
    GC_REGISTER_FINALIZER_NO_ORDER(box, count_finalized, NULL, NULL, NULL);
    *held = *box = new_cell_in(cue.other);
    OK(dgc_export(box, give_content, &ref));
    call(*held, "link", dgc_reference(ref));
    return 0;
}

static void debug_objects_are_kept_and_collected(void **state)
{
    (void)state;
    struct actor *debugged = spawn(AS_A_LANGUAGE_RUNTIME), *host = spawn(""), *holder = spawn("");
    run(debugged, ring_with_debug_object, .other = host);
    run(debugged, share_root, .other = holder);
    run(debugged, drop_root);
    settle(debugged);
    assert_int_equal(total_finalized(debugged), 0);
    assert_int_equal(run(holder, walk_ring), 2);
    run(holder, drop_root);
    eventually(total_finalized(debugged) == 2);
}

/* ---- Manual dirty bits ----
 *
 * Each step leaves a new object that only an old one points to. Between steps come partial
 * collections, which find the new one only if libgc was told of the store. */

enum {
    ITEMS = 100000, /* so that collections fall while the array is being filled */
};

#define TEXT "some text that fills a few granules of the heap"

static dgc_ref *cell, *service;
static dgc_future *future;
static struct outputs {
    dgc_ref *exported, *found;
    dgc_future *call, *lookup;
    dgc_value result;
    const char *ticket;
} * outputs[6]; /* each on a page of its own, since dirty bits are by the page */

static long use_manual_dirty_bits(struct cue cue)
{
    GC_set_manual_vdb_allowed(1);
    GC_set_time_limit(GC_TIME_UNLIMITED);
    GC_set_full_freq(1 << 30);
    GC_enable_incremental();
    start_node(cue);
    cell = new_cell(0);
    service = service_of(cue.other);
    for (size_t i = 0; i < sizeof outputs / sizeof *outputs; i++)
        outputs[i] = GC_malloc(4096);
    OK(dgc_call_async(service, "block", NULL, 0, -1, &future));
    return GC_is_incremental_mode();
}

/* Twice, because an object that was on the stack in one counts as dirty in the next. */
static long collect_partly(struct cue cue)
{
    (void)cue;
    for (GC_word end = GC_get_gc_no() + 2; GC_get_gc_no() < end;)
        for (size_t size = 8; size <= 512; size += 8) {
            memset(GC_malloc_atomic(size), 'x', size);
            memset(GC_malloc(size), 'x', size);
        }
    return 0;
}

static void check_context(void *context, dgc_log_level level, const char *line)
{
    (void)level, (void)line;
    CHECK(strcmp(context, TEXT) == 0);
    me->count++;
}

/* In a step of its own, since any call would dirty the library's roots. */
static long store_new_context(struct cue cue)
{
    (void)cue;
    OK(dgc_on_log(DGC_LOG_WARNING, check_context, GC_strdup(TEXT)));
    return 0;
}

static long store_new_objects(struct cue cue)
{
    const dgc_value text = dgc_string(TEXT);
    OK(dgc_label(cell, TEXT));
    OK(dgc_await(future, -1, NULL));
    OK(dgc_export(GC_strdup(TEXT), NULL, &outputs[0]->exported));
    OK(dgc_lookup(cue.third->endpoint, "service", &outputs[1]->found));
    OK(dgc_call(service, "echo", &text, 1, &outputs[2]->result));
    OK(dgc_ticket(cell, -1, &outputs[3]->ticket));
    OK(dgc_call_async(service, "echo", &text, 1, -1, &outputs[4]->call));
    OK(dgc_lookup_async(cue.other->endpoint, "service", &outputs[5]->lookup));
    OK(dgc_await(outputs[4]->call, -1, NULL));
    OK(dgc_await(outputs[5]->lookup, -1, NULL));
    return 0;
}

static bool is_echoed_text(dgc_value echo)
{
    const char *text = dgc_as_string(dgc_item(echo, 0));
    return text && strcmp(text, TEXT) == 0;
}

static long check_new_objects(struct cue cue)
{
    char line[256];
    dgc_value value;
    dgc_describe(cell, line, sizeof line);
    CHECK(strstr(line, TEXT));
    OK(dgc_call_async(service, "no such method", NULL, 0, -1, NULL));
    SERVE_UNTIL(me->count == 1);
    OK(dgc_await(future, 0, &value));
    call(dgc_as_ref(value), "next", dgc_nil());
    CHECK(strcmp(dgc_local(outputs[0]->exported), TEXT) == 0);
    CHECK(dgc_host(outputs[1]->found) == cue.third->id);
    CHECK(is_echoed_text(outputs[2]->result));
    OK(dgc_revoke(outputs[3]->ticket));
    OK(dgc_await(outputs[4]->call, 0, &value));
    CHECK(is_echoed_text(value));
    OK(dgc_await(outputs[5]->lookup, 0, &value));
    CHECK(dgc_as_ref(value) == service);
    return 0;
}

/* Nothing but the library's list of roots holds the futures while their calls are pending. */
static long leave_calls_pending(struct cue cue)
{
    for (dgc_future *dropped; cue.number-- > 0;)
        OK(dgc_call_async(service, "block", NULL, 0, -1, &dropped));
    return 0;
}

static long echo_a_long_array(struct cue cue)
{
    (void)cue;
    static dgc_value items[ITEMS];
    const dgc_value text = dgc_string(TEXT);
    for (size_t i = 0; i < ITEMS; i++)
        items[i] = text;
    const dgc_value echo = dgc_item(call(service, "echo", dgc_array(items, ITEMS)), 0);
    collect_partly(cue);
    for (size_t i = 0; i < ITEMS; i++)
        CHECK(strcmp(dgc_as_string(dgc_item(echo, i)), TEXT) == 0);
    return 0;
}

static void libgc_hears_of_every_store(void **state)
{
    (void)state;
    struct actor *server = spawn(""), *third = spawn("");
    struct actor *client = spawn_unstarted("DGC_CPU_BUDGET_PERCENT=0");
    assert_true(run(client, use_manual_dirty_bits, .other = server));
    for (int i = 0; i < 3; i++) {
        run(client, collect_partly);
        run(client, leave_calls_pending, .number = 200);
    }
    run(client, collect_partly);
    server->text[0] = 'x';
    run(client, store_new_objects, .other = server, .third = third);
    run(client, collect_partly);
    run(client, store_new_context);
    run(client, collect_partly);
    run(client, check_new_objects, .third = third);
    run(client, echo_a_long_array);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(leak_detection_is_refused),
        story(encoded_pointers_are_refused),
        story(a_hook_that_marks_is_refused_only_with_tracing),
        story(calls_are_refused_after_gc_deinit),
        story(the_out_of_memory_function_may_call_the_library),
        story(debug_objects_are_kept_and_collected),
        story(libgc_hears_of_every_store),
    };
    return run_stories(stories, argc, argv);
}
