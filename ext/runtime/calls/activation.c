/* Finds the activation that a thread is inside, and applies the rules of re-entry. */
#include "runtime/calls/activation.h"

#include "base/map.h"
#include "runtime/libgc/thread.h"

enum {
    SHALLOW_NESTING = 8, /* a stack with no more activations than this is never held back */

    /* The bounds of a fiber's stack are unknown. Two frames further apart than this do not count as
     * lying on one. */
    FIBER_REACH = 32 * 1024,
};

_Thread_local struct serving serving;
struct activations activations = {.all = EMPTY_LIST(activations.all),
                                  .waiting = EMPTY_LIST(activations.waiting)};

/* ---- Where a thread stands ---- */

/* This thread's activation that began before `link`, or NULL. */
static struct activation *own_before(const struct link *link)
{
    while ((link = link->previous) != &activations.all)
        if (((struct activation *)link)->thread == &serving)
            return (struct activation *)link;
    return NULL;
}

/* Stacks grow downwards and do not overlap. So if the code is inside an activation on its own
 * stack, that one has the nearest frame above. */
static void locate_on_fiber(const char *here)
{
    struct activation *nearest = NULL, *native = NULL;
    uintptr_t least = UINTPTR_MAX;
    for (struct activation *each = serving.latest; each; each = own_before(&each->link)) {
        uintptr_t distance = (uintptr_t)each->frame - (uintptr_t)here;
        if (thread_owns_frame(each->frame)) {
            native = native ? native : each;
        } else if ((uintptr_t)each->frame > (uintptr_t)here && distance < least) {
            nearest = each;
            least = distance;
        }
    }
    /* A handler on the thread's own stack may have started this fiber, as a generator. */
    struct activation *beneath = least <= FIBER_REACH ? nearest : native;
    serving.innermost = beneath ? beneath : nearest;
    serving.nesting = beneath ? beneath->nesting : 0;
}

void serving_locate(void)
{
    if (serving.count == 0)
        return;
    const char *here = __builtin_frame_address(0);
    if (!thread_owns_frame(here)) {
        locate_on_fiber(here);
        return;
    }
    struct activation *found = serving.latest;
    while (found && !thread_owns_frame(found->frame))
        found = own_before(&found->link);
    serving.innermost = found;
    serving.nesting = found ? found->nesting : 0;
}

const struct activation *serving_surely_inside(void)
{
    const struct activation *inside = serving.innermost;
    const bool is_sure =
        inside && inside->loops == serving.loops && thread_owns_frame(__builtin_frame_address(0));
    return is_sure ? inside : NULL;
}

void serving_set_idle(bool is_idle)
{
    activations.idle_threads += (uint32_t)is_idle - serving.is_idle;
    serving.is_idle = is_idle;
}

dgc_peer dgc_caller(void)
{
    if (serving.count == 0)
        return NO_NODE;
    node_lock();
    serving_locate();
    dgc_peer caller = serving.innermost ? serving.innermost->caller : NO_NODE;
    node_unlock();
    return caller;
}

/* ---- What may start on it ---- */

dgc_status serving_check_depth(void)
{
    if (serving.nesting < node.settings.max_call_depth)
        return DGC_OK;
    return fail(DGC_ERR_LIMIT, "calls are nested deeper than max_call_depth");
}

static bool has_mark(struct span lineage, uint64_t mark)
{
    for (size_t at = 0; at < lineage.size; at += WIRE_MARK_SIZE)
        if (memcmp(lineage.at + at, &mark, WIRE_MARK_SIZE) == 0)
            return true;
    return false;
}

/* Where the lineage is lost, whatever is deep enough to be a callback is taken for one. To hold a
 * true one back would hang both sides. */
static bool has_caused(const struct activation *guard, const struct ancestry *ancestry)
{
    return has_mark(ancestry->lineage, guard->mark) ||
           (ancestry->chain_depth > guard->ancestry.chain_depth + 1 &&
            has_mark(ancestry->lineage, 0));
}

/* The activation that keeps strangers off the thread, whichever fiber it is on. */
static const struct activation *guard_of(const struct serving *thread)
{
    const struct activation *latest = thread->latest;
    return latest && latest->mark != 0 && latest->generation == node.generation ? latest : NULL;
}

bool serving_admits(const struct serving *thread, const struct ancestry *ancestry)
{
    if (!thread->is_idle && activations.idle_threads > 0)
        return false;
    const struct activation *guard = guard_of(thread);
    return !guard || (ancestry && has_caused(guard, ancestry));
}

bool serving_is_selective(const struct serving *thread)
{
    return activations.idle_threads == 0 && (guard_of(thread) || thread->nesting > SHALLOW_NESTING);
}

uint64_t serving_admits_since(const struct serving *thread)
{
    const struct activation *guard = guard_of(thread);
    return guard && activations.idle_threads == 0 ? guard->moment : UINT64_MAX;
}

uint64_t serving_deep_since(const struct serving *thread)
{
    return thread->nesting > SHALLOW_NESTING ? thread->innermost->moment : UINT64_MAX;
}

/* A handler that waits for a reply serves other calls meanwhile, and so may they: a pipeline would
 * end up on the stack all at once. So the deeper the stack, the longer a thread leaves alone the
 * calls that its own cannot have caused. It cannot leave them for ever, since two threads may each
 * be waiting for the other to start one. */
uint64_t serving_held_back_until(const struct serving *thread)
{
    if (thread->nesting <= SHALLOW_NESTING)
        return NO_DEADLINE;
    uint64_t excess = thread->nesting - SHALLOW_NESTING;
    uint64_t end = thread->innermost->resumed + 1 + excess * excess / 16;
    return end > net_now() ? end : NO_DEADLINE;
}

/* A full lineage loses its oldest mark. */
struct ancestry serving_ancestry(char room[WIRE_MAX_LINEAGE])
{
    const struct activation *inside = serving.innermost;
    if (!inside)
        return (struct ancestry){0};
    struct span kept = inside->ancestry.lineage;
    if (inside->mark == 0 && kept.size == 0)
        return inside->ancestry;
    size_t added = inside->mark != 0 ? WIRE_MARK_SIZE : 0;
    if (kept.size + added > WIRE_MAX_LINEAGE)
        kept = (struct span){kept.at + added, kept.size - added};
    memcpy(kept.size > 0 ? mempcpy(room, kept.at, kept.size) : room, &inside->mark, added);
    return (struct ancestry){inside->ancestry.chain_depth, {room, kept.size + added}};
}

/* ---- Beginning and ending ---- */

static void resume_innermost(void)
{
    if (serving.nesting > SHALLOW_NESTING)
        serving.innermost->resumed = net_now();
}

void activation_begin(struct activation *activation, const void *frame)
{
    activation->thread = &serving;
    activation->frame = frame;
    activation->generation = node.generation;
    activation->nesting = ++serving.nesting;
    activation->loops = serving.loops;
    activation->moment = node_moment();
    if (node.settings.reentry == REENTRY_CHAIN)
        activation->mark = scramble(node.self + activation->moment) | 1;
    list_append(&activations.all, &activation->link);
    serving.count++;
    serving.latest = serving.innermost = activation;
    resume_innermost();
}

void activation_end(struct activation *activation)
{
    list_remove(&activation->link);
    serving.latest = --serving.count > 0 ? own_before(&activations.all) : NULL;
    serving.innermost = NULL;
    serving.nesting = 0;
    serving_locate();
    resume_innermost();
}

struct activation *activation_of(node_id caller, uint64_t request)
{
    struct activation *each = list_first(&activations.all);
    while (each && (each->request != request || each->caller != caller))
        each = list_next(&activations.all, &each->link);
    return each;
}

/* Their activations are left unfreed, like the rest of what those threads had. */
void activations_after_fork(void)
{
    for (struct activation *each = list_first(&activations.all), *next; each; each = next) {
        next = list_next(&activations.all, &each->link);
        if (each->thread != &serving)
            list_remove(&each->link);
    }
    list_init(&activations.waiting);
    serving.link = (struct link){0};
    activations.idle_threads = serving.is_idle;
    activations.serving_threads = serving.loops > 0;
}
