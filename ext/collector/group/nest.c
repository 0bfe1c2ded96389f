/* Finds each joiner a parent, and has the leader seek the traces that its group has met. */
#include "collector/group/nest.h"

#include "collector/group/merge.h"

struct child *nest_find_child(const struct trace *trace, struct trace_id other)
{
    VEC_EACH (child, &trace->nest.children)
        if (same_trace(child->trace, other))
            return child;
    return NULL;
}

void nest_open_child(struct collector *c, const struct trace *trace, struct child *child,
                     struct message message)
{
    child->echoes_awaited++;
    child->wants_reopening = false;
    tell(c, trace, child->trace, message);
}

void nest_open(struct trace *trace)
{
    trace->nest.echoes_owed++;
    trace->passed_token = trace->nest.wants_reopening = trace->nest.asked_to_reopen = false;
}

/* A member with no room hands joiners to its children in turn, which keeps the tree shallow. */
static void place(struct collector *c, struct trace *trace, struct trace_id joiner,
                  uint64_t merge_id)
{
    struct nest *nest = &trace->nest;
    uint32_t room = c->config.most_children ? c->config.most_children : DEFAULT_MOST_CHILDREN;
    if (nest->children.count >= room)
        nest_open_child(c, trace, &nest->children.at[nest->handed_down++ % nest->children.count],
                        MESSAGE(MSG_NEST, .number = merge_id, ONE_TRACE(joiner)));
    else if (must(c, set_add(&trace->group, joiner) &&
                         vec_push(&nest->children, (struct child){.trace = joiner})))
        nest_open_child(c, trace, &nest->children.at[nest->children.count - 1],
                        MESSAGE(MSG_NESTED, .number = merge_id));
}

void nest_accept(struct collector *c, struct trace *trace, const struct join_offer *terms)
{
    must(c, set_add_all(&trace->group, terms->group.at, terms->group.count));
    trace->view = terms->view;
    trace->features = terms->features;
    place(c, trace, terms->group.at[0], terms->merge_id);
}

/* A joiner that was told of each hop would watch the leader too. So it is remembered here instead,
 * and warned if its join may have been lost further up. */
void nest_pass_up(struct collector *c, struct trace *trace, const struct join_offer *offer)
{
    must(c, vec_push(&trace->nest.guests, (struct guest){offer->group.at[0], offer->merge_id}));
    tell_offer(c, trace, trace->nest.parent, MSG_JOIN, offer);
}

static void on_nested(struct collector *c, struct trace *trace, const struct message *nested)
{
    if (!is_joining(trace, nested->number)) {
        tell(c, trace, nested->other, MESSAGE(MSG_ALARM)); /* it counts on a child that it lacks */
        return;
    }
    merge_forget(trace);
    must(c, set_add(&trace->group, nested->other));
    trace->nest.parent = nested->other;
    trace->features = FEATURE_NESTED_GROUPS; /* the rest come with the next stage */
    nest_open(trace);
}

void nest_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    if (message->type == MSG_NESTED) {
        on_nested(c, trace, message);
    } else if (comes_from_parent(trace, message)) {
        nest_open(trace);
        place(c, trace, message->traces[0], message->number);
    }
}

/* One at a time is enough, since every other leader seeks too. Seeking all would have the oldest
 * leader write to most nodes. */
void nest_advance(struct collector *c, struct trace *trace)
{
    struct nest *nest = &trace->nest;
    set_remove_all(&nest->promised, &trace->group);
    set_remove_all(&trace->joins, &trace->group);
    if (has_parent(trace) || nest->promised.count == 0 ||
        same_trace(nest->promised.at[0], nest->sought))
        return;
    nest->sought = nest->promised.at[0];
    must(c, set_add(&trace->joins, nest->sought));
}
