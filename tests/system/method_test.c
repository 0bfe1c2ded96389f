/* Classes, signatures, and the callers' short form. */
#include <limits.h>
#include <setjmp.h>

#include "base/memory.h"
#include "system/cells.h"

#define FAILS(call, status, text) (EXPECT(call, status), CHECK(strcmp(dgc_last_error(), text) == 0))

struct box {
    int content;
    struct box *inner;
};

#define MIRROR(name, type)                                                                         \
    static type name(struct box *box, type argument)                                               \
    {                                                                                              \
        (void)box;                                                                                 \
        return argument;                                                                           \
    }

MIRROR(same_bool, bool)
MIRROR(same_int8, int8_t)
MIRROR(same_uint16, uint16_t)
MIRROR(same_int, int)
MIRROR(same_unsigned, unsigned)
MIRROR(same_long, long)
MIRROR(same_uint64, uint64_t)
MIRROR(same_float, float)
MIRROR(same_pointer, const void *)
MIRROR(same_value, dgc_value)

static const void *tail(struct box *box, const char *bytes, size_t size, size_t *tail_size)
{
    (void)box;
    *tail_size = size - 1;
    return bytes + 1;
}

/* More than any processor passes in registers. */
static double mix(struct box *box, int8_t a, double b, dgc_value c, const char *d, float e, long f,
                  dgc_value g, uint16_t h, bool i, int16_t *negated, const char **text)
{
    *negated = (int16_t)-h;
    *text = d;
    return box->content + a + b + dgc_as_float(c) + e + (double)f + dgc_as_float(g) + i;
}

static struct box *wrap(struct box *box, int content)
{
    struct box *outer = GC_NEW(struct box);
    *outer = (struct box){content, box};
    return outer;
}

static struct box *inner(struct box *box)
{
    return box->inner;
}

static void pour(struct box *box, struct box *into)
{
    me->count++;
    into->content += box->content;
}

static dgc_status take(struct box *box, int amount, int *left)
{
    if (amount > box->content)
        return dgc_fail_with("short", dgc_int(box->content), "too little");
    *left = box->content -= amount;
    return DGC_OK;
}

static const char *later(struct box *box)
{
    (void)box;
    dgc_reply *reply;
    OK(dgc_defer(&reply));
    OK(dgc_answer(reply, dgc_string("answered")));
    return NULL;
}

static dgc_status count_any(void *box, const char *method, const dgc_value *args, size_t count,
                            dgc_value *result)
{
    (void)box, (void)method, (void)args;
    *result = dgc_int((int64_t)count);
    return DGC_OK;
}

static const dgc_method box_methods[] = {
    DGC_METHOD("bool", "bool -> bool", same_bool),
    DGC_METHOD("int8", "int8_t -> int8_t", same_int8),
    DGC_METHOD("uint16", "uint16_t -> uint16_t", same_uint16),
    DGC_METHOD("int", "int number -> int", same_int),
    DGC_METHOD("unsigned", "unsigned->unsigned", same_unsigned),
    DGC_METHOD("long", " long -> long ", same_long),
    DGC_METHOD("uint64", "int64_t -> uint64_t", same_uint64),
    DGC_METHOD("float", "float -> float", same_float),
    DGC_METHOD("string", "string? -> string?", same_pointer),
    DGC_METHOD("ref", "ref -> ref", same_pointer),
    DGC_METHOD("map", "map -> value", same_value),
    DGC_METHOD("tail", "bytes -> bytes", tail),
    DGC_METHOD("mix",
               "int8_t, double, value, string, float, long, value, uint16_t, bool"
               " -> double, int16_t, string",
               mix),
    DGC_METHOD("wrap", "int -> box *", wrap),
    DGC_METHOD("crate", "int -> crate *", wrap),
    DGC_METHOD("typo", "int -> bxo *", wrap),
    DGC_METHOD("inner", "-> box *", inner),
    DGC_METHOD("pour", "box *into", pour),
    DGC_METHOD("take", "int -> status, int left", take),
    DGC_METHOD("later", "-> string", later),
    DGC_METHOD("any", NULL, count_any),
    {0},
};

static long hold_box(struct cue cue)
{
    (void)cue;
    OK(dgc_declare_class("box", box_methods));
    OK(dgc_declare_class("crate", NULL));
    return dgc_export_as(wrap(NULL, 10), "box", held);
}

/* Defines a story whose body runs twice in a client: on another's box, and on its own. */
#define BOX_STORY(name)                                                                            \
    static void name##_body(dgc_ref *box);                                                         \
    static long name##_step(struct cue cue)                                                        \
    {                                                                                              \
        name##_body(dgc_as_ref(call(service_of(cue.other), "held", dgc_nil())));                   \
        name##_body(*held);                                                                        \
        return 0;                                                                                  \
    }                                                                                              \
    static void name(void **state)                                                                 \
    {                                                                                              \
        (void)state;                                                                               \
        struct actor *server = spawn(""), *client = spawn("");                                     \
        assert_int_equal(run(server, hold_box) + run(client, hold_box), DGC_OK);                   \
        run(client, name##_step, .other = server);                                                 \
    }                                                                                              \
    static void name##_body(dgc_ref *box)

/* The guard shows a result that was stored too wide. */
#define COMES_BACK(method, signature, type, sent)                                                  \
    do {                                                                                           \
        type got[2] = {0, (type)1};                                                                \
        OK(dgc_invoke(box, method, signature, (type)(sent), got));                                 \
        CHECK(got[0] == (sent) && got[1] == (type)1);                                              \
    } while (0)

BOX_STORY(every_type_goes_there_and_back)
{
    COMES_BACK("bool", "bool -> bool", bool, true);
    COMES_BACK("int8", "int8_t -> int8_t", int8_t, INT8_MIN);
    COMES_BACK("uint16", "uint16_t -> uint16_t", uint16_t, UINT16_MAX);
    COMES_BACK("int", "int -> int", int, INT_MIN);
    COMES_BACK("unsigned", "unsigned -> unsigned", unsigned, UINT_MAX);
    COMES_BACK("long", "long -> long", long, LONG_MIN);
    COMES_BACK("uint64", "uint64_t -> uint64_t", uint64_t, INT64_MAX);
    COMES_BACK("float", "float -> float", float, -0.25F);

    const char *text;
    size_t size;
    dgc_ref *ref;
    dgc_value value = dgc_map((dgc_value[]){dgc_string("k"), dgc_int(1)}, 1);
    OK(dgc_invoke(box, "string", "string? -> string?", NULL, &text));
    CHECK(!text);
    OK(dgc_invoke(box, "tail", "bytes -> bytes", "a\0c", (size_t)3, &text, &size));
    CHECK(size == 2 && memcmp(text, "\0c", 2) == 0);
    OK(dgc_invoke(box, "ref", "ref -> ref", box, &ref));
    CHECK(ref == box);
    OK(dgc_invoke(box, "map", "value -> map", value, &value));
    CHECK(dgc_as_int(dgc_get(value, "k")) == 1);

    double sum;
    int negated;
    OK(dgc_invoke(box, "mix",
                  "int, int, double, string, double, int, int, int, bool -> double, int, string",
                  -1, 2, 0.5, "é", 0.25, 100, 1000, 7, true, &sum, &negated, &text));
    CHECK(sum == 1112.75 && negated == -7 && strcmp(text, "é") == 0);
}

BOX_STORY(a_mismatch_names_the_method_the_argument_and_both_types)
{
    int result = 1;
    FAILS(dgc_invoke(box, "int", "string -> int", "1", &result), DGC_ERR_HANDLER,
          "int: argument 1 (number) must be int, not string");
    CHECK(strcmp(dgc_last_error_name(), "dgc.mismatch") == 0 && result == 0);
    CHECK(dgc_as_int(dgc_last_error_value()) == 1);
    FAILS(dgc_invoke(box, "int", ""), DGC_ERR_HANDLER,
          "int takes 1 argument, not 0: its signature is \"int number -> int\"");
    FAILS(dgc_invoke(box, "int8", "int", 128), DGC_ERR_HANDLER,
          "int8: argument 1 must be int8_t, not the int 128");
    EXPECT(dgc_invoke(box, "unsigned", "int", -1), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "uint64", "int", -1), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "int", "double", 1.0), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "float", "double", 1e300), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "bool", "int", 1), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "ref", "ref?", NULL), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "map", "array", dgc_array(NULL, 0)), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "string", "value", dgc_string_n("a\0b", 3)), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "dance", ""), DGC_ERR_NO_METHOD);

    const char *text = "";
    FAILS(dgc_invoke(box, "int", "int -> string", 1, &text), DGC_ERR_MISMATCH,
          "int: result 1 must be string, not int");
    CHECK(!text);
    FAILS(dgc_invoke(box, "string", "string", NULL), DGC_ERR_INVALID,
          "string: argument 1 must be string, not NULL");
    EXPECT(dgc_invoke(box, "int", "uint8_t", 256), DGC_ERR_INVALID);
    EXPECT(dgc_invoke(box, "int", "int -> int, int", 1, NULL, NULL), DGC_ERR_MISMATCH);
}

BOX_STORY(pointers_to_objects_become_references_and_back)
{
    dgc_ref *outer, *again, *crate;
    int left;
    OK(dgc_invoke(box, "wrap", "int -> ref", 5, &outer));
    OK(dgc_invoke(outer, "inner", "-> ref", &again));
    CHECK(again == box);
    OK(dgc_invoke(box, "pour", "ref", outer));
    OK(dgc_invoke(outer, "take", "int -> status, int", 1, &left));
    CHECK(left == 14);

    OK(dgc_invoke(box, "crate", "int -> ref", 0, &crate));
    FAILS(dgc_invoke(box, "pour", "ref", crate), DGC_ERR_HANDLER,
          "pour: argument 1 (into) must be box *, not crate *");
    EXPECT(dgc_invoke(box, "pour", "ref", new_cell(0)), DGC_ERR_HANDLER);
    EXPECT(dgc_invoke(box, "pour", "box *", wrap(NULL, 0)),
           box == *held ? DGC_OK : DGC_ERR_HANDLER);
    FAILS(dgc_invoke(box, "inner", ""), DGC_ERR_HANDLER, "inner: result 1 must be box *, not NULL");
    FAILS(dgc_invoke(box, "typo", "int", 0), DGC_ERR_HANDLER, "no class \"bxo\" has been declared");
}

BOX_STORY(a_function_may_fail_defer_or_be_a_handler)
{
    const char *text;
    int count;
    dgc_future *future;
    dgc_value result;
    FAILS(dgc_invoke(box, "take", "int", 11), DGC_ERR_HANDLER, "too little");
    CHECK(dgc_as_int(dgc_last_error_value()) == 10);
    OK(dgc_invoke(box, "later", "-> string", &text));
    CHECK(strcmp(text, "answered") == 0);
    OK(dgc_invoke_async(box, "any", -1, &future, "int, string -> int", 1, "two"));
    OK(dgc_await(future, -1, &result));
    OK(dgc_unpack(result, "int", &count));
    CHECK(count == 2);
    FAILS(dgc_unpack(result, "bool", NULL), DGC_ERR_MISMATCH, "value 1 must be bool, not int");
}

BOX_STORY(any_holder_lists_the_methods)
{
    dgc_value list;
    OK(dgc_call(box, DGC_LIST_METHODS, NULL, 0, &list));
    const dgc_value methods = dgc_get(list, "methods");
    CHECK(strcmp(dgc_as_string(dgc_get(list, "class")), "box") == 0);
    CHECK(dgc_length(methods) == sizeof box_methods / sizeof *box_methods - 1);
    CHECK(strcmp(dgc_as_string(dgc_get(methods, "pour")), "box *into") == 0);
    CHECK(dgc_type_of(dgc_get(methods, "any")) == DGC_NIL);
}

static dgc_status noted;
static jmp_buf escape;

static void note(dgc_status status)
{
    noted = status;
}

static void leave(dgc_status status)
{
    longjmp(escape, (int)status);
}

static DGC_REMOTE("mix",
                  "int8_t, double, value, string, float, long, value, uint16_t, bool -> value",
                  note, dgc_value, far_mix,
                  (dgc_ref *, int8_t, double, dgc_value, const char *, float, long, dgc_value,
                   uint16_t, bool));
static DGC_REMOTE("int8", "int8_t -> int8_t", note, int8_t, far_int8, (dgc_ref *, int8_t));
static DGC_REMOTE("tail", "bytes -> bytes", note, const void *, far_tail,
                  (dgc_ref *, const char *, size_t, size_t *));
static DGC_REMOTE("wrap", "int -> ref", note, struct box *, far_wrap, (struct box *, int));
static DGC_REMOTE("inner", "-> ref", NULL, struct box *, far_inner, (struct box *));
static DGC_REMOTE("take", "int -> status, int", note, dgc_status, far_take,
                  (struct box *, int, int *));
static DGC_REMOTE_VOID("pour", "ref", leave, far_pour, (struct box *, struct box *));

BOX_STORY(a_row_defines_the_calling_side)
{
    size_t size;
    int left;
    const dgc_value mixed =
        far_mix(box, -1, 2, dgc_float(0.5), "é", 0.25F, 100, dgc_int(1000), 7, true);
    CHECK(dgc_as_float(dgc_item(mixed, 0)) == 1112.75 && dgc_as_int(dgc_item(mixed, 1)) == -7);
    CHECK(far_int8(box, INT8_MIN) == INT8_MIN);
    CHECK(memcmp(far_tail(box, "a\0c", 3, &size), "\0c", 2) == 0 && size == 2);
    struct box *outer = far_wrap((struct box *)box, 5);
    far_pour(far_inner(outer), outer);
    OK(far_take(outer, 1, &left));
    CHECK(left == 14 && noted == DGC_OK);
}

static DGC_REMOTE("int", "int -> int", note, int, too_wide, (dgc_ref *, int64_t));
static DGC_REMOTE("int", "int -> int", note, int, too_few, (dgc_ref *));
static DGC_REMOTE("int", "int -> int", note, int, too_many, (dgc_ref *, int, int));
static DGC_REMOTE("int", "int -> int", note, int8_t, too_narrow, (dgc_ref *, int));
static DGC_REMOTE("int", "int -> status", note, dgc_status, with_status, (dgc_ref *));
static DGC_REMOTE("int", "integer", note, int, unreadable, (dgc_ref *, int));

#define GIVES_ZERO(call, status) (noted = DGC_OK, CHECK((call) == 0 && noted == (status)))

BOX_STORY(a_remote_function_that_fails_gives_zero_and_says_so)
{
    int left = 1;
    FAILS(far_take((struct box *)box, 11, &left), DGC_ERR_HANDLER, "too little");
    CHECK(left == 0 && noted == DGC_ERR_HANDLER);
    CHECK(!far_inner((struct box *)box));
    ERROR_MENTIONS("not NULL");
    GIVES_ZERO(far_int8(NULL, 1), DGC_ERR_INVALID);

    GIVES_ZERO(too_wide(box, 1), DGC_ERR_INVALID);
    ERROR_MENTIONS("int: the function's C types are not those of \"int -> int\"");
    GIVES_ZERO(too_few(box), DGC_ERR_INVALID);
    GIVES_ZERO(too_many(box, 1, 2), DGC_ERR_INVALID);
    GIVES_ZERO(too_narrow(box, 1), DGC_ERR_INVALID);
    GIVES_ZERO(unreadable(box, 1), DGC_ERR_INVALID);
    EXPECT(with_status(box), DGC_ERR_INVALID);

    if (setjmp(escape) == 0) {
        far_pour((struct box *)box, NULL);
        CHECK(!"it returned");
    }
    CHECK(far_int8(box, 1) == 1);
}

LONE_STORY(an_object_keeps_its_class_whatever_its_label)
{
    char line[64];
    dgc_ref *again;
    start_node(cue);
    OK(hold_box(cue));
    OK(dgc_label(*held, "mine"));
    OK(dgc_invoke(*held, "pour", "ref", *held));
    OK(dgc_label(*held, NULL));
    dgc_describe(*held, line, sizeof line);
    CHECK(strstr(line, "\"box\""));
    EXPECT(dgc_export(dgc_local(*held), NULL, &again), DGC_ERR_INVALID);
    EXPECT(dgc_export_as(dgc_local(*held), "crate", &again), DGC_ERR_INVALID);
    EXPECT(dgc_export_as(line, "nothing", &again), DGC_ERR_NOT_FOUND);
    OK(dgc_invoke(*held, "wrap", "int -> ref", 0, &again));
    OK(dgc_unexport(dgc_local(again), 0));
    EXPECT(dgc_invoke(*held, "pour", "ref", again), DGC_ERR_HANDLER);
    return 0;
}

LONE_STORY(a_bad_table_declares_nothing)
{
    static const char *const bad[] = {
        "integer",
        "int,",
        "int -> status,",
        "unsigned long",
        "long unsigned",
        "int signed",
        "int?",
        "status",
        "int a b",
        "int - int",
        "-> -> int",
        "*",
        "int,int,int,int,int,int,int,int,int->int,int,int,int,int,int,int,int"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        EXPECT(dgc_declare_class("c", (dgc_method[]){DGC_METHOD("m", bad[i], inner), {0}}),
               DGC_ERR_INVALID);
        ERROR_MENTIONS(bad[i]);
    }
    const dgc_method twice[] = {box_methods[0], box_methods[1], box_methods[0], {0}};
    EXPECT(dgc_declare_class("c", twice), DGC_ERR_INVALID);
    EXPECT(dgc_declare_class("c", (dgc_method[]){DGC_METHOD("dgc.x", "", inner), {0}}),
           DGC_ERR_INVALID);
    EXPECT(dgc_declare_class("two words", NULL), DGC_ERR_INVALID);
    EXPECT(dgc_declare_class("dgc.mine", NULL), DGC_ERR_INVALID);
    uint64_t nth = 1;
    for (; mem_fail_nth(nth), dgc_declare_class("c", box_methods) != DGC_OK; nth++)
        ERROR_MENTIONS("memory");
    mem_fail_nth(0);
    CHECK(nth > 2);
    EXPECT(dgc_declare_class("c", NULL), DGC_ERR_INVALID);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest stories[] = {
        story(every_type_goes_there_and_back),
        story(a_mismatch_names_the_method_the_argument_and_both_types),
        story(pointers_to_objects_become_references_and_back),
        story(a_function_may_fail_defer_or_be_a_handler),
        story(any_holder_lists_the_methods),
        story(a_row_defines_the_calling_side),
        story(a_remote_function_that_fails_gives_zero_and_says_so),
        story(an_object_keeps_its_class_whatever_its_label),
        story(a_bad_table_declares_nothing),
    };
    return run_stories(stories, argc, argv);
}
