/* Makes tasks, and queues those that are due. */
#include "runtime/calls/task.h"

#include "runtime/calls/request.h"
#include "runtime/calls/turn.h"
#include "runtime/libgc/libgc.h"
#include "runtime/libgc/roots.h"

static struct link due = EMPTY_LIST(due);

dgc_status task_create(void *context, dgc_future *future, struct task **task)
{
    const uint32_t generation = node.generation;
    node_unlock();
    struct belongings *belongings = allocate_inside_block(GC_malloc, sizeof *belongings);
    node_lock();
    if (node.generation != generation)
        return node_gone();
    char room[WIRE_MAX_LINEAGE];
    const struct ancestry ancestry = serving_ancestry(room);
    struct task *made = belongings ? mem_zeroed(1, sizeof *made + ancestry.lineage.size) : NULL;
    if (!made)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    GC_ptr_store_and_dirty(&belongings->context, context);
    GC_ptr_store_and_dirty(&belongings->future, future);
    roots_hold(&belongings->link);
    made->belongings = belongings;
    made->follow = task_make_due;
    made->caused_at = future ? future->made_at : 0;
    if (ancestry.lineage.size > 0)
        memcpy(made->lineage, ancestry.lineage.at, ancestry.lineage.size);
    made->activation.ancestry =
        (struct ancestry){ancestry.chain_depth, {made->lineage, ancestry.lineage.size}};
    *task = made;
    return DGC_OK;
}

void task_make_due(struct task *task)
{
    task->due_at = node_moment();
    list_append(&due, &task->link);
    node.work.tasks++;
}

static enum turn turn_in_chain(const struct serving *thread, const void *queued)
{
    const struct task *task = queued;
    if (task->due_at < serving_admits_since(thread))
        return TURN_TOO_OLD;
    return serving_admits(thread, &task->activation.ancestry) ? TURN_NOW : TURN_LATER;
}

/* What the innermost activation waits for is most likely among those of the futures that it has
 * made. The tasks of one future all get the same answer, and so keep their order. */
static enum turn turn_on_deep_stack(const struct serving *thread, const void *queued)
{
    const struct task *task = queued;
    const uint64_t since = serving_deep_since(thread);
    return task->due_at < since ? TURN_TOO_OLD : task->caused_at > since ? TURN_NOW : TURN_LATER;
}

/* Unlike a call, a task cannot be refused, so on a full stack it waits. */
struct task *tasks_next(const struct serving *thread)
{
    if (node.work.tasks == 0 || node.state != NODE_RUNNING ||
        thread->nesting >= node.settings.max_call_depth)
        return NULL;
    if (!serving_admits(thread, NULL))
        return first_in_turn(&due, thread, turn_in_chain);
    struct task *own = first_in_turn(&due, thread, turn_on_deep_stack);
    return own || serving_held_back_until(thread) != NO_DEADLINE ? own : list_first(&due);
}

struct task *tasks_first_like(const struct task *task)
{
    struct task *each = list_first(&due);
    while (each->run != task->run || each->belongings->future != task->belongings->future)
        each = (struct task *)each->link.next;
    return each;
}

void task_take(struct task *task)
{
    list_remove(&task->link);
    task->due_at = 0;
    node.work.tasks--;
}

void task_free(struct task *task)
{
    if (!task)
        return;
    roots_release(&task->belongings->link);
    *task->belongings = (struct belongings){0}; /* in case a stale pointer to it is left */
    mem_free(task);
}

void tasks_abandon(struct link *tasks)
{
    for (struct task *task; (task = list_pop(tasks));)
        mem_free(task);
}

void tasks_stop(void)
{
    tasks_abandon(&due);
}
