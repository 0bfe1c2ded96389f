/* Plain back tracing. From an exit a trace steps to the entries that reach it, and from an entry to
 * its holders' exits, all in parallel. It is live if it meets a clean item anywhere. The returns
 * gather the participants, and the initiator tells them the outcome. Traces share nothing. */
#include "collector/listing/export.h"
#include "collector/tables/graph.h"
#include "compare/distance.h"

/* What one trace has seen on one node. */
struct footprint {
    struct map seen;
    u32_vec entries;
    bool live;
};

/* One step that has not yet returned. */
struct frame {
    uint32_t number, trace;
    uint32_t place; /* among its node's open frames */
    node_id initiator;
    uint32_t caller, callers_frame; /* NOTHING at the initiator */
    uint32_t awaited;
    bool live;
    u32_vec items, participants;
};

static struct footprint *footprint_of(struct rival *rival, uint32_t trace, const struct node *node)
{
    uint32_t slot = map_get(&rival->visited_slots, pair(trace, node->number));
    if (slot != MAP_ABSENT)
        return rival->visited.at[slot];
    struct footprint *footprint = zeroed(1, sizeof *footprint);
    remember(&rival->visited_slots, pair(trace, node->number), rival->visited.count);
    append(&rival->visited, footprint);
    return footprint;
}

static void footprint_free(struct footprint *footprint)
{
    if (!footprint)
        return;
    map_free(&footprint->seen);
    vec_free(&footprint->entries);
    free(footprint);
}

static void frame_free(struct frame *frame)
{
    if (!frame)
        return;
    vec_free(&frame->items);
    vec_free(&frame->participants);
    free(frame);
}

void back_tracing_free(struct rival *rival)
{
    VEC_EACH (frame, &rival->frames)
        frame_free(*frame);
    VEC_EACH (footprint, &rival->visited)
        footprint_free(*footprint);
    vec_free(&rival->frames);
    vec_free(&rival->visited);
    map_free(&rival->visited_slots);
}

static void add_participant(struct frame *frame, uint32_t node)
{
    VEC_EACH (participant, &frame->participants)
        if (*participant == node)
            return;
    append(&frame->participants, node);
}

/* ---- Clean items ---- */

static struct item item_of(const struct world *w, uint32_t number)
{
    const struct object *object = object_at(w, number);
    return object->exit != NOTHING ? (struct item){ITEM_EXIT, object->exit}
                                   : (struct item){ITEM_ENTRY, object->entry};
}

/* The mutator can reach it, or has been at it since the last collection. */
static bool is_in_use(struct rival *rival, const struct node *node, uint32_t number)
{
    struct item_view view;
    if (object_at(node->world, number)->freed || estimate_of(rival, number)->swept)
        return false;
    return !collector_view(node->collector, item_of(node->world, number), &view) ||
           view.standing != STANDING_ISOLATED;
}

/* The clean rule: a trace is live if an item is used while the trace is waiting there. */
static void check_items(struct rival *rival, const struct node *node, struct frame *frame)
{
    for (uint32_t i = 0; i < frame->items.count && !frame->live; i++)
        frame->live = is_in_use(rival, node, frame->items.at[i]);
}

void back_tracing_apply_clean_rule(struct rival *rival, const struct node *node)
{
    VEC_EACH (number, &rival->sites[node->number].open_frames)
        check_items(rival, node, rival->frames.at[*number]);
}

/* ---- Ending ---- */

static void apply_outcome(struct rival *rival, struct node *node, uint32_t trace, bool live)
{
    uint32_t slot = map_get(&rival->visited_slots, pair(trace, node->number));
    struct footprint *footprint = rival->visited.at[slot];
    for (uint32_t i = 0; i < footprint->entries.count && !live; i++) {
        uint32_t object = footprint->entries.at[i], entry = object_at(node->world, object)->entry;
        if (entry == NOTHING)
            continue;
        struct collector *collector = node_enter(node);
        entry_remove(collector, &collector->entries.at[entry]);
        node_leave(node);
        estimate_of(rival, object)->swept = true;
    }
    footprint_free(footprint);
    rival->visited.at[slot] = NULL;
    map_remove(&rival->visited_slots, pair(trace, node->number));
}

static void announce_outcome(struct rival *rival, struct node *node, const struct frame *frame)
{
    rival->sites[node->number].open_traces--;
    rival->run->meter.result.sum[WASTED_TRACES] += frame->live;
    VEC_EACH (participant, &frame->participants) {
        if (*participant == node->number)
            continue;
        struct mail *mail = mail_for(rival, node, *participant, LETTER_OUTCOME);
        append(&mail->words, frame->initiator);
        append(&mail->words, frame->trace);
        append(&mail->words, frame->live);
    }
    apply_outcome(rival, node, frame->trace, frame->live);
}

static void return_to_caller(struct rival *rival, const struct node *node,
                             const struct frame *frame)
{
    struct mail *mail = mail_for(rival, node, frame->caller, LETTER_RETURN);
    append(&mail->words, frame->callers_frame);
    append(&mail->words, frame->live);
    append(&mail->words, frame->participants.count);
    VEC_EACH (participant, &frame->participants) {
        node_id id = node->world->nodes.at[*participant]->id;
        uint32_t place = 0;
        while (place < mail->named.count && mail->named.at[place].node != id)
            place++;
        if (place == mail->named.count)
            append(&mail->named, (struct trace_id){.node = id});
        append(&mail->words, place);
    }
}

static void finish_if_answered(struct rival *rival, struct node *node, struct frame *frame)
{
    if (frame->awaited > 0)
        return;
    check_items(rival, node, frame);
    footprint_of(rival, frame->trace, node)->live |= frame->live;
    if (frame->caller == NOTHING)
        announce_outcome(rival, node, frame);
    else
        return_to_caller(rival, node, frame);
    u32_vec *open = &rival->sites[node->number].open_frames;
    rival->frames.at[open->at[open->count - 1]]->place = frame->place;
    vec_swap_remove(open, frame->place);
    rival->frames.at[frame->number] = NULL;
    frame_free(frame);
}

/* ---- Stepping ---- */

struct step {
    struct rival *rival;
    struct node *node;
    struct frame *frame;
    struct footprint *footprint;
    u32_vec entries; /* newly visited */
};

static struct step step_begin(struct rival *rival, struct node *node, struct frame start)
{
    struct frame *frame = zeroed(1, sizeof *frame);
    struct footprint *footprint = footprint_of(rival, start.trace, node);
    *frame = start;
    frame->number = rival->frames.count;
    frame->place = rival->sites[node->number].open_frames.count;
    frame->live = footprint->live;
    append(&frame->participants, node->number);
    append(&rival->frames, frame);
    append(&rival->sites[node->number].open_frames, frame->number);
    return (struct step){.rival = rival, .node = node, .frame = frame, .footprint = footprint};
}

/* True if the trace has to go on from the item. */
static bool visit_item(struct step *step, uint32_t number)
{
    step->frame->live =
        step->frame->live || is_in_use(step->rival, step->node, number) ||
        estimate_of(step->rival, number)->distance <= step->rival->run->setting.of[KNOB_SUSPICION];
    if (step->frame->live || map_get(&step->footprint->seen, number) != MAP_ABSENT)
        return false;
    remember(&step->footprint->seen, number, 0);
    append(&step->frame->items, number);
    return true;
}

static void visit_entry(struct step *step, uint32_t slot)
{
    uint32_t object = step->node->entry_objects.at[slot];
    if (visit_item(step, object)) {
        append(&step->entries, object);
        append(&step->footprint->entries, object);
    }
}

static void visit_back_list(struct step *step, uint32_t exit_slot)
{
    const struct graph *graph = &step->node->collector->graph;
    uint32_t start = step->node->collector->exits.at[exit_slot].state.vertex;
    struct map seen = {0};
    u32_vec stack = {0};
    if (start != NO_VERTEX)
        append(&stack, start);
    while (stack.count > 0) {
        uint32_t vertex = stack.at[--stack.count];
        if (is_entry_vertex(graph, vertex) && graph->summary->slots[vertex] != NO_SLOT)
            visit_entry(step, graph->summary->slots[vertex]);
        struct vertices before = predecessors(graph, vertex);
        for (uint32_t i = 0; i < before.count; i++) {
            if (map_get(&seen, before.at[i]) != MAP_ABSENT)
                continue;
            remember(&seen, before.at[i], 0);
            append(&stack, before.at[i]);
        }
    }
    map_free(&seen);
    vec_free(&stack);
}

static void visit_exit(struct step *step, uint32_t slot)
{
    /* An exit with no proxy is pinned, on its way to the mutator or to another node. */
    const u32_vec *proxies = &step->node->exit_proxies;
    if (slot >= proxies->count || proxies->at[slot] == NOTHING) {
        step->frame->live = true;
        return;
    }
    struct estimate *estimate = estimate_of(step->rival, proxies->at[slot]);
    estimate->threshold = estimate->distance + step->rival->run->setting.of[KNOB_STEP];
    if (visit_item(step, proxies->at[slot]))
        visit_back_list(step, slot);
}

static void ask_holders(struct step *step)
{
    const struct node *node = step->node;
    struct map count_places = {0}; /* by holder: where in its mail this step's count is */
    VEC_EACH (object, &step->entries) {
        struct item entry = item_of(node->world, *object);
        struct item_view view;
        collector_view(node->collector, entry, &view);
        for (uint32_t i = 0; i < view.holder_count; i++) {
            uint32_t holder = map_get(&node->world->node_numbers,
                                      collector_holder(node->collector, entry.slot, i));
            u64_vec *words = &mail_for(step->rival, node, holder, LETTER_STEP)->words;
            if (map_get(&count_places, holder) == MAP_ABSENT) {
                append(words, step->frame->initiator);
                append(words, step->frame->trace);
                append(words, step->frame->number);
                remember(&count_places, holder, words->count);
                append(words, 0);
            }
            words->at[map_get(&count_places, holder)]++;
            append(words, view.object);
        }
    }
    step->frame->awaited = count_places.count;
    map_free(&count_places);
}

static void step_end(struct step *step)
{
    if (!step->frame->live)
        ask_holders(step);
    vec_free(&step->entries);
    finish_if_answered(step->rival, step->node, step->frame);
}

void back_tracing_start(struct rival *rival, struct node *node, uint32_t proxy)
{
    if (is_in_use(rival, node, proxy))
        return;
    rival->sites[node->number].open_traces++;
    rival->run->meter.result.sum[TRACES]++;
    struct step step = step_begin(
        rival, node,
        (struct frame){.trace = rival->trace_count++, .initiator = node->id, .caller = NOTHING});
    visit_exit(&step, object_at(node->world, proxy)->exit);
    step_end(&step);
}

/* ---- Messages: each of these takes one part, and returns the next ---- */

static const uint64_t *on_step(struct rival *rival, struct node *node, uint32_t from,
                               const uint64_t *words)
{
    struct step step = step_begin(rival, node,
                                  (struct frame){.initiator = words[0],
                                                 .trace = (uint32_t)words[1],
                                                 .caller = from,
                                                 .callers_frame = (uint32_t)words[2]});
    for (uint64_t i = 0; i < words[3]; i++) {
        struct item exit =
            collector_find(node->collector, node->world->nodes.at[from]->id, words[4 + i]);
        if (exit.kind == ITEM_EXIT)
            visit_exit(&step, exit.slot);
    }
    step_end(&step);
    return words + 4 + words[3];
}

static const uint64_t *on_return(struct rival *rival, struct node *node,
                                 const struct trace_id *named, const uint64_t *words)
{
    struct frame *frame = rival->frames.at[words[0]];
    frame->live |= words[1] != 0;
    footprint_of(rival, frame->trace, node)->live |= frame->live;
    for (uint64_t i = 0; i < words[2]; i++)
        add_participant(frame, map_get(&node->world->node_numbers, named[words[3 + i]].node));
    frame->awaited--;
    finish_if_answered(rival, node, frame);
    return words + 3 + words[2];
}

static const uint64_t *on_outcome(struct rival *rival, struct node *node, const uint64_t *words)
{
    apply_outcome(rival, node, (uint32_t)words[1], words[2] != 0);
    return words + 3;
}

void back_tracing_receive(struct rival *rival, struct node *node, uint32_t from,
                          const struct message *message)
{
    for (const uint64_t *words = message->words; words < message->words + message->word_count;) {
        if (message->number == LETTER_STEP)
            words = on_step(rival, node, from, words);
        else if (message->number == LETTER_RETURN)
            words = on_return(rival, node, message->traces, words);
        else
            words = on_outcome(rival, node, words);
    }
}
