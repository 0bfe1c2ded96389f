/* Reads answers into the graph, and spreads each prospect to all that it holds for. */
#include "collector/search/upstream.h"

enum {
    MOST_SITES = 512
};

struct answer_reader {
    const uint64_t *next, *end;
    bool overran;
};

static uint64_t read_word(struct answer_reader *reader)
{
    reader->overran |= reader->next == reader->end;
    return reader->overran ? 0 : *reader->next++;
}

/* An entry is pushed only as its prospect rises to this one, so the stack has room. */
void upstream_raise(struct upstream *graph, uint32_t start, enum prospect prospect)
{
    if (graph->entries.at[start].prospect >= prospect)
        return;
    graph->entries.at[start].prospect = prospect;
    uint32_t *stack = graph->stack.at, depth = 0;
    stack[depth++] = start;
    while (depth > 0) {
        uint32_t edge = graph->entries.at[stack[--depth]].first_successor;
        for (; edge != NO_PLACE; edge = graph->edges.at[edge].next_successor) {
            uint32_t target = graph->edges.at[edge].target;
            if (graph->entries.at[target].prospect >= prospect)
                continue;
            graph->entries.at[target].prospect = prospect;
            stack[depth++] = target;
        }
    }
}

uint32_t upstream_find_site(const struct upstream *graph, node_id node)
{
    VEC_EACH (site, &graph->sites)
        if (site_node(site) == node)
            return (uint32_t)(site - graph->sites.at);
    return NO_PLACE;
}

/* A stranger is reached through the host that has named it. NO_PLACE if it cannot be a site. */
static uint32_t obtain_site(struct collector *c, struct upstream *graph, node_id node,
                            uint32_t named_by)
{
    uint32_t place = upstream_find_site(graph, node);
    if (place != NO_PLACE)
        return place;
    struct search_route route = graph->sites.at[courier_reaches(c, node) ? 0 : named_by].route;
    if (graph->sites.count == MOST_SITES || route.length == LONGEST_ROUTE)
        return NO_PLACE;
    route.nodes[route.length++] = node;
    return vec_push(&graph->sites, (struct site){.route = route}) ? graph->sites.count - 1
                                                                  : NO_PLACE;
}

static bool add_entry(struct upstream *graph, uint32_t host, uint64_t object)
{
    uint32_t place = graph->entries.count;
    const struct upstream_entry entry = {.object = object,
                                         .host = host,
                                         .first_reference = graph->references.count,
                                         .first_successor = NO_PLACE};
    return vec_reserve(&graph->stack, place + 1) &&
           vec_reserve(&graph->walked, place + 1 - graph->walked.count) &&
           vec_push(&graph->entries, entry) &&
           map_put(&graph->sites.at[host].entries, object, place);
}

/* Returns the entry's place, or NO_PLACE if memory is short. Of an entry that comes again the first
 * list of holders stands: one that was added since has touched it, which verification finds. */
static uint32_t read_entry(struct collector *c, struct upstream *graph, uint32_t host,
                           struct answer_reader *reader)
{
    uint64_t object = read_word(reader);
    bool is_partial = read_word(reader) != 0;
    uint32_t known = map_get(&graph->sites.at[host].entries, object), place = graph->entries.count;
    if (known == MAP_ABSENT && !add_entry(graph, host, object))
        return NO_PLACE;
    for (uint64_t left = read_word(reader); left > 0 && !reader->overran; left--) {
        node_id node = read_word(reader);
        struct upstream_reference reference = {.timestamp = read_word(reader), .target = place};
        if (known != MAP_ABSENT)
            continue;
        reference.holder = obtain_site(c, graph, node, host);
        if (reference.holder != NO_PLACE && vec_push(&graph->references, reference))
            graph->entries.at[place].reference_count++;
        else
            is_partial = true;
    }
    if (known != MAP_ABSENT)
        return known;
    if (is_partial)
        graph->entries.at[place].prospect = PROSPECT_OBSCURE;
    return place;
}

bool upstream_add_suspect(struct collector *c, struct upstream *graph, struct entry *entry)
{
    const struct site self = {
        .route = {{c->config.self}, 1}, .epoch = c->graph.summary->epoch, .has_answered = true};
    if (graph->sites.count == 0 && !vec_push(&graph->sites, self))
        return false;
    uint64_t words[ENTRY_RECORD_WORDS];
    u64_vec record = {.at = words, .capacity = ENTRY_RECORD_WORDS};
    question_put_entry(c, entry, &record);
    struct answer_reader reader = {.next = words, .end = words + record.count};
    return read_entry(c, graph, 0, &reader) != NO_PLACE;
}

static bool read_exit(struct collector *c, struct upstream *graph, uint32_t place,
                      struct answer_reader *reader)
{
    struct upstream_reference reference = graph->references.at[place];
    uint64_t prospect = read_word(reader);
    if (prospect > PROSPECT_LIVE)
        return false;
    reference.prospect = (enum prospect)prospect;
    reference.is_answered = true;
    reference.sent_home = read_word(reader);
    reference.first_edge = graph->edges.count;
    upstream_raise(graph, reference.target, reference.prospect);
    for (uint64_t left = read_word(reader); left > 0 && !reader->overran; left--) {
        uint32_t precursor = read_entry(c, graph, reference.holder, reader);
        if (precursor == NO_PLACE || !vec_reserve(&graph->edges, 1))
            return false;
        struct upstream_entry *entry = &graph->entries.at[precursor];
        graph->edges.at[graph->edges.count] =
            (struct upstream_edge){precursor, reference.target, entry->first_successor};
        entry->first_successor = graph->edges.count++;
        upstream_raise(graph, reference.target, entry->prospect);
    }
    reference.edge_count = graph->edges.count - reference.first_edge;
    graph->references.at[place] = reference;
    return !reader->overran;
}

bool upstream_read_answer(struct collector *c, struct upstream *graph, uint32_t site,
                          const struct parcel *answer)
{
    struct answer_reader reader = {.next = answer->words,
                                   .end = answer->words + answer->word_count};
    uint64_t epoch = read_word(&reader);
    if (!graph->sites.at[site].has_answered)
        graph->sites.at[site].epoch = (uint32_t)epoch;
    graph->sites.at[site].has_answered = true;

    /* Reading moves the sites, but not the list of any. */
    const u32_vec asked = graph->sites.at[site].asked;
    graph->sites.at[site].asked.count = 0;
    uint32_t read = 0;
    while (read < asked.count && reader.next != reader.end)
        if (!read_exit(c, graph, asked.at[read++], &reader))
            return false;
    return read > 0;
}

void upstream_begin_walk(struct upstream *graph)
{
    graph->last_walk++;
    graph->walked.count = 0;
}

static void reach(struct upstream *graph, uint32_t place)
{
    struct upstream_entry *entry = &graph->entries.at[place];
    if (entry->walk == graph->last_walk || entry->prospect >= PROSPECT_HANDED_ON)
        return;
    entry->walk = graph->last_walk;
    graph->walked.at[graph->walked.count++] = place;
}

void upstream_walk(struct upstream *graph, uint32_t start)
{
    uint32_t done = graph->walked.count;
    for (reach(graph, start); done < graph->walked.count; done++) {
        UPSTREAM_EACH_REFERENCE (each, graph, graph->walked.at[done]) {
            const struct upstream_reference *reference = &graph->references.at[each];
            for (uint32_t edge = 0; edge < reference->edge_count; edge++)
                reach(graph, graph->edges.at[reference->first_edge + edge].precursor);
        }
    }
}

void upstream_free(struct upstream *graph)
{
    VEC_EACH (site, &graph->sites) {
        map_free(&site->entries);
        vec_free(&site->asked);
    }
    vec_free(&graph->sites);
    vec_free(&graph->entries);
    vec_free(&graph->references);
    vec_free(&graph->edges);
    vec_free(&graph->stack);
    vec_free(&graph->walked);
}
