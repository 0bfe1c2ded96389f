/* The stages of an inquiry. Each adds one sort of root, and all that those reach is followed before
 * the next. So an object is put down to the most telling root that holds it. */
#include "runtime/inspection/origins.h"

#include "collector/inspect.h"
#include "heap/heap.h"
#include "heap/trail.h"
#include "runtime/calls/deferral.h"
#include "runtime/calls/request.h"
#include "runtime/inspection/modules.h"
#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"
#include "runtime/naming/name.h"
#include "runtime/values/ref.h"

enum {
    SLOTS_PER_SLICE = 1 << 13,
    WORDS_PER_SLICE = 1 << 16,
};

enum inquiry_stage {
    STAGE_ENTRIES,
    STAGE_EXITS,
    STAGE_OWN_ROOTS, /* the last that needs the node's lock */
    STAGE_LIST_DATA,
    STAGE_PROGRAM_DATA,
    STAGE_LIBRARY_DATA,
    STAGE_UNCOLLECTABLES,
    STAGE_LIST_STACKS,
    STAGE_STACKS,
    STAGE_RUNNING_STACKS,
    STAGE_BELOW_STACKS,
    STAGE_CUSTOM_KINDS,
    STAGE_LAST_TRAILS,
    STAGE_DONE,
};

struct origin {
    enum inspect_origin kind;
    uint64_t number;
    char *text; /* or NULL */
};

struct rooted_item {
    uint64_t vertex, object;
    const void *address;
    bool is_outside_heap;
};

struct inquiry {
    struct link link; /* among all, unless it has been dropped during a slice */
    node_id tool;
    bool is_due, in_slice;
    uint64_t slices;

    /* The rest belongs to the thread that is in a slice. */
    enum inquiry_stage stage;
    uint32_t next; /* slot or area, within the stage */
    bool is_following;
    VEC(struct rooted_item) items;
    VEC(struct origin) origins;
    area_vec areas;
    struct trail *trail;
    void *words[WORDS_PER_SLICE]; /* not on the stack, where they would be roots */
};

static struct link inquiries = EMPTY_LIST(inquiries);

/* ---- Roots ---- */

/* NO_ORIGIN if memory is short. */
static uint32_t add_origin(struct inquiry *inquiry, enum inspect_origin kind, uint64_t number,
                           const char *text)
{
    if (!vec_reserve(&inquiry->origins, 1))
        return NO_ORIGIN;
    inquiry->origins.at[inquiry->origins.count] =
        (struct origin){kind, number, text ? mem_copy_string(text) : NULL};
    return inquiry->origins.count++;
}

static void add_root(struct inquiry *inquiry, const void *word, enum inspect_origin kind,
                     uint64_t number, const char *text)
{
    if (trail_may_follow(word))
        trail_start_from(inquiry->trail, word, add_origin(inquiry, kind, number, text));
}

static const dgc_ref *ref_of(struct item item)
{
    if (item.kind == ITEM_ENTRY)
        return heap_peek_entry(item.slot);
    return item.kind == ITEM_EXIT ? heap_peek_exit(item.slot) : NULL;
}

static void add_pending_call(struct inquiry *inquiry, const struct request *request)
{
    node_id callee = request->peer ? request->peer->id : NO_NODE;
    if (request->future)
        add_root(inquiry, request->future->target, INSPECT_BY_CALL, callee, NULL);
    for (const struct task *task = list_first(&request->followers); task;
         task = list_next(&request->followers, &task->link))
        add_root(inquiry, task->belongings->context, INSPECT_BY_CALL, callee, NULL);
}

/* The library's roots are linked to each other, so any one of them would seem to hold them all. */
static void add_own_roots(struct inquiry *inquiry)
{
    trail_avoid(inquiry->trail, roots);
    for (struct link *held = list_first(&roots->held); held; held = list_next(&roots->held, held))
        trail_avoid(inquiry->trail, held);

    for (uint32_t i = 0; i < names_count(); i++) {
        struct item item;
        const char *name = names_at(i, &item);
        add_root(inquiry, ref_of(item), INSPECT_BY_NAME, 0, name);
    }
    for (const struct deferral *each = NULL; (each = deferrals_next(each));)
        if (each->on_cancel)
            add_root(inquiry, each->on_cancel->belongings->context, INSPECT_BY_REPLY,
                     each->call ? each->call->from : NO_NODE, each->method);
    for (uint32_t i = 0; i < requests_count(); i++)
        add_pending_call(inquiry, requests_at(i));
    add_root(inquiry, roots->peer_context, INSPECT_BY_CALLBACK, 0, "dgc_on_peer");
    add_root(inquiry, roots->log_context, INSPECT_BY_CALLBACK, 0, "dgc_on_log");
}

static uint32_t add_uncollectable(void *inquiry, size_t size)
{
    return add_origin(inquiry, INSPECT_BY_UNCOLLECTABLE, size, NULL);
}

/* A stack may be an object of the heap, and then the rest of its mapping is none of it. */
static void clip_to_object(struct area *area)
{
    const void *object = GC_base((void *)area->inside); /* NOLINT(performance-no-int-to-ptr) */
    if (!object)
        return;
    area->start = (uintptr_t)later(area->start, (uintptr_t)object);
    area->end = (uintptr_t)earlier(area->end, (uintptr_t)object + GC_size(object));
}

/* Takes one slice's worth off the area. */
static void add_words_of(struct inquiry *inquiry, struct area *area)
{
    const size_t word = sizeof *inquiry->words;
    uintptr_t start = (area->start + word - 1) / word * word;
    size_t wanted =
        start < area->end ? (size_t)earlier(area->end - start, sizeof inquiry->words) : 0;
    size_t count = layout_read(start, inquiry->words, wanted) / word;
    area->start = count > 0 ? start + count * word : area->end;
    for (size_t i = 0; i < count; i++) {
        if (area->class < AREA_STACK)
            add_root(inquiry, inquiry->words[i], INSPECT_BY_STATIC, start + i * word, NULL);
        else
            add_root(inquiry, inquiry->words[i],
                     area->class == AREA_BELOW_STACK ? INSPECT_BY_REGISTER : INSPECT_BY_STACK,
                     area->thread, area->thread_name);
    }
}

/* Gives whether all areas of the class are done. */
static bool add_areas(struct inquiry *inquiry, enum area_class class)
{
    for (size_t left = sizeof inquiry->words; inquiry->next < inquiry->areas.count;) {
        struct area *area = &inquiry->areas.at[inquiry->next];
        if (area->class != class || area->start >= area->end) {
            inquiry->next++;
            continue;
        }
        if (left == 0)
            return false;
        left -= (size_t)earlier(left, area->end - area->start);
        add_words_of(inquiry, area);
    }
    return true;
}

/* ---- What is sought ---- */

/* A program may keep an exported object and drop its ref, so an entry is sought by its object. */
static void seek(struct inquiry *inquiry, struct item item, uint64_t object)
{
    const dgc_ref *ref = ref_of(item);
    struct rooted_item rooted = {
        inspect_vertex(item.kind == ITEM_ENTRY ? INSPECT_ENTRY : INSPECT_EXIT, item.slot), object,
        ref, false};
    if (ref && item.kind == ITEM_ENTRY && ref->object) {
        const void *base = GC_base(ref->object);
        rooted.is_outside_heap = !base;
        rooted.address = base ? base : ref->object;
    }
    if (ref && vec_push(&inquiry->items, rooted) && !rooted.is_outside_heap)
        trail_seek(inquiry->trail, rooted.address);
}

/* Gives whether all slots are done. A pin may be only that of a passing call. */
static bool seek_rooted(struct inquiry *inquiry, enum item_kind kind)
{
    collector_finish_job(node.collector);
    uint32_t limit = collector_slot_limit(node.collector, kind);
    uint64_t end = earlier(limit, (uint64_t)inquiry->next + SLOTS_PER_SLICE);
    for (; inquiry->next < end; inquiry->next++) {
        const struct item item = {kind, inquiry->next};
        struct item_view view;
        if (collector_view(node.collector, item, &view) &&
            (view.standing == STANDING_ROOTED || view.standing == STANDING_PINNED))
            seek(inquiry, item, view.object);
    }
    return inquiry->next >= limit;
}

/* ---- Slices ---- */

/* Gives whether the stage is over. */
static bool work_on_stage(struct inquiry *inquiry)
{
    switch (inquiry->stage) {
    case STAGE_ENTRIES:
        return seek_rooted(inquiry, ITEM_ENTRY);
    case STAGE_EXITS:
        return seek_rooted(inquiry, ITEM_EXIT);
    case STAGE_OWN_ROOTS:
        add_own_roots(inquiry);
        return true;
    case STAGE_LIST_DATA:
        modules_add_static_data(&inquiry->areas);
        return true;
    case STAGE_PROGRAM_DATA:
        return add_areas(inquiry, AREA_PROGRAM_DATA);
    case STAGE_LIBRARY_DATA:
        return add_areas(inquiry, AREA_LIBRARY_DATA);
    case STAGE_UNCOLLECTABLES:
        trail_start_from_uncollectables(inquiry->trail, add_uncollectable, inquiry);
        return true;
    case STAGE_LIST_STACKS:
        layout_add_stacks(&inquiry->areas);
        VEC_EACH (area, &inquiry->areas)
            clip_to_object(area);
        return true;
    case STAGE_STACKS:
        return add_areas(inquiry, AREA_STACK);
    case STAGE_RUNNING_STACKS:
        return add_areas(inquiry, AREA_RUNNING_STACK);
    case STAGE_BELOW_STACKS:
        return add_areas(inquiry, AREA_BELOW_STACK);
    case STAGE_CUSTOM_KINDS:
        trail_admit_custom_kinds(inquiry->trail);
        return true;
    default:
        return true;
    }
}

/* Not inlined, so that no address is left in a frame that stays. */
__attribute__((noinline)) static void advance(struct inquiry *inquiry)
{
    if (inquiry->stage > STAGE_EXITS && trail_has_ended(inquiry->trail)) {
        inquiry->stage = STAGE_DONE;
        return;
    }
    inquiry->is_following = inquiry->is_following && trail_advance(inquiry->trail);
    if (!inquiry->is_following && work_on_stage(inquiry)) {
        inquiry->is_following = inquiry->stage >= STAGE_OWN_ROOTS;
        inquiry->stage++;
        inquiry->next = 0;
    }
}

static void destroy(struct inquiry *inquiry)
{
    VEC_EACH (origin, &inquiry->origins)
        mem_free(origin->text);
    vec_free(&inquiry->origins);
    vec_free(&inquiry->items);
    vec_free(&inquiry->areas);
    trail_destroy(inquiry->trail);
    mem_free(inquiry);
}

/* [unlocks] */
static void run_slice(void)
{
    struct inquiry *inquiry = list_first(&inquiries);
    while (inquiry && !inquiry->is_due)
        inquiry = list_next(&inquiries, &inquiry->link);
    if (!inquiry)
        return;
    list_append(&inquiries, &inquiry->link); /* so that tools take turns */
    inquiry->is_due = false;
    inquiry->in_slice = true;
    bool unlocks = inquiry->stage > STAGE_OWN_ROOTS;
    if (unlocks)
        node_unlock();
    advance(inquiry);
    if (unlocks)
        node_lock();
    inquiry->in_slice = false;
    inquiry->slices++;
    if (!inquiry->link.next)
        destroy(inquiry);
}

/* ---- Requests ---- */

static struct inquiry *inquiry_of(node_id tool)
{
    struct inquiry *inquiry = list_first(&inquiries);
    while (inquiry && inquiry->tool != tool)
        inquiry = list_next(&inquiries, &inquiry->link);
    return inquiry;
}

static void drop(struct inquiry *inquiry)
{
    list_remove(&inquiry->link);
    if (!inquiry->in_slice)
        destroy(inquiry);
}

void origins_forget(node_id tool)
{
    struct inquiry *inquiry = inquiry_of(tool);
    if (inquiry)
        drop(inquiry);
}

void origins_stop(void)
{
    for (struct inquiry *inquiry; (inquiry = list_pop(&inquiries));)
        drop(inquiry);
}

static void begin(node_id tool)
{
    origins_forget(tool);
    struct inquiry *inquiry = mem_zeroed(1, sizeof *inquiry);
    if (!inquiry || !(inquiry->trail = trail_create(layout_read))) {
        mem_free(inquiry);
        return;
    }
    inquiry->tool = tool;
    list_append(&inquiries, &inquiry->link);
}

static bool is_done(const struct inquiry *inquiry)
{
    return !inquiry->in_slice && inquiry->stage == STAGE_DONE;
}

uint64_t origins_inquire(node_id tool, uint64_t cursor)
{
    if (cursor == 0)
        begin(tool);
    struct inquiry *inquiry = inquiry_of(tool);
    if (!inquiry || is_done(inquiry))
        return 0;
    if (!inquiry->in_slice) {
        inquiry->is_due = true;
        node.work.errand = run_slice;
    }
    return inquiry->slices + 1;
}

uint64_t origins_write_row(node_id tool, struct page *page, uint64_t index)
{
    const struct inquiry *inquiry = inquiry_of(tool);
    if (!inquiry || !is_done(inquiry) || index >= inquiry->items.count) {
        origins_forget(tool);
        return 0;
    }
    const struct rooted_item *item = &inquiry->items.at[index];
    uint32_t found = trail_origin_of(inquiry->trail, item->address);
    struct origin origin = {.kind = INSPECT_BY_UNKNOWN};
    if (item->is_outside_heap)
        origin = (struct origin){INSPECT_BY_PLACE, (uintptr_t)item->address, NULL};
    else if (found != NO_ORIGIN)
        origin = inquiry->origins.at[found];
    page_row(page, 5);
    page_number(page, item->vertex);
    page_number(page, item->object);
    page_number(page, origin.kind);
    page_number(page, origin.number);
    page_bytes(page, span_of(origin.text ? origin.text : ""));
    return index + 1;
}
