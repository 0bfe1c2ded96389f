/* Reads reachability reports into the evidence. */
#include "collector/verdict/evidence.h"

#include <string.h>

#include "collector/network/protocol.h"

enum {
    PAGE_SLOTS = 32,
    MOST_VERTICES = INT32_MAX,
    MOST_CORRESPONDENTS = (1 << 29) - 1,
};

struct evidence *evidence_create(struct collector *c, struct trace_id self, const trace_set *marks)
{
    struct evidence *evidence = mem_zeroed(1, sizeof *evidence);
    if (!must(c, evidence != NULL))
        return NULL;
    evidence->c = c;
    evidence->self = self;
    if (must(c, set_add_all(&evidence->marks, marks->at, marks->count)))
        return evidence;
    evidence_free(evidence);
    return NULL;
}

void evidence_free(struct evidence *evidence)
{
    if (!evidence)
        return;
    VEC_EACH (correspondent, &evidence->correspondents)
        vec_free(&correspondent->outbox);
    VEC_EACH (site, &evidence->sites) {
        map_free(&site->pages);
        vec_free(&site->cells);
        map_free(&site->namesakes);
        vec_free(&site->hubs);
        vec_free(&site->precursors);
        vec_free(&site->garbage);
    }
    vec_free(&evidence->correspondents);
    map_free(&evidence->correspondent_slots);
    vec_free(&evidence->marks);
    vec_free(&evidence->sites);
    map_free(&evidence->site_slots);
    vec_free(&evidence->vertices);
    vec_free(&evidence->edges);
    vec_free(&evidence->newly_live);
    mem_free(evidence);
}

/* ---- Finding ---- */

struct evidence_site *evidence_find_site(const struct evidence *evidence, node_id node)
{
    uint32_t site = map_get(&evidence->site_slots, node);
    return site == MAP_ABSENT ? NULL : vec_element(&evidence->sites, site);
}

static uint32_t page_of(uint64_t object)
{
    return (uint32_t)object / PAGE_SLOTS;
}

uint32_t evidence_find(const struct evidence *evidence, node_id node, uint64_t object)
{
    const struct evidence_site *site = evidence_find_site(evidence, node);
    uint32_t first = site ? map_get(&site->pages, page_of(object)) : MAP_ABSENT;
    uint32_t vertex = first == MAP_ABSENT ? NONE : site->cells.at[first + object % PAGE_SLOTS];
    if (vertex == NONE || evidence->vertices.at[vertex].object == object)
        return vertex;
    return map_get(&site->namesakes, object);
}

/* ---- Building. Each step gives NONE, and ignores NONE, once memory is short. ---- */

static uint32_t obtain_site(struct evidence *evidence, node_id node)
{
    uint32_t slot = map_get(&evidence->site_slots, node);
    if (slot != MAP_ABSENT)
        return slot;
    slot = evidence->sites.count;
    const struct evidence_site site = {.node = node, .last_page = NONE, .host = NONE};
    bool added = vec_push(&evidence->sites, site) && map_put(&evidence->site_slots, node, slot);
    return must(evidence->c, added) ? slot : NONE;
}

uint32_t evidence_obtain_correspondent(struct evidence *evidence, struct trace_id member)
{
    uint64_t key = member.node;
    for (uint32_t slot; (slot = map_get(&evidence->correspondent_slots, key)) != MAP_ABSENT; key++)
        if (same_trace(evidence->correspondents.at[slot].trace, member))
            return slot;
    if (same_trace(member, evidence->self) ||
        (evidence->marks.count > 0 && !set_has(&evidence->marks, member)))
        return NONE;
    uint32_t slot = evidence->correspondents.count;
    bool added = vec_push(&evidence->correspondents, (struct correspondent){.trace = member}) &&
                 map_put(&evidence->correspondent_slots, key, slot);
    return must(evidence->c, added) ? slot : NONE;
}

static uint32_t add_vertex(struct evidence *evidence, uint32_t site, uint64_t object)
{
    uint32_t index = evidence->vertices.count;
    const struct evidence_vertex vertex = {.object = object, .site = site, .first_edge = NONE};
    bool added = index < MOST_VERTICES && vec_push(&evidence->vertices, vertex);
    return must(evidence->c, added) ? index : NONE;
}

static bool turn_to_page(struct evidence_site *site, uint32_t page)
{
    uint32_t first = map_get(&site->pages, page);
    if (first == MAP_ABSENT) {
        first = site->cells.count;
        if (!vec_reserve(&site->cells, PAGE_SLOTS) || !map_put(&site->pages, page, first))
            return false;
        memset(vec_element(&site->cells, first), 0xff, PAGE_SLOTS * sizeof *site->cells.at);
        site->cells.count += PAGE_SLOTS;
    }
    site->last_page = page;
    site->last_page_cell = first;
    return true;
}

static uint32_t obtain_namesake(struct evidence *evidence, uint32_t site, uint64_t object)
{
    struct map *namesakes = &evidence->sites.at[site].namesakes;
    uint32_t vertex = map_get(namesakes, object);
    if (vertex != MAP_ABSENT)
        return vertex;
    vertex = add_vertex(evidence, site, object);
    return vertex != NONE && must(evidence->c, map_put(namesakes, object, vertex)) ? vertex : NONE;
}

static uint32_t obtain_entry(struct evidence *evidence, uint32_t site_slot, uint64_t object)
{
    struct evidence_site *site = &evidence->sites.at[site_slot];
    if (site->last_page != page_of(object) &&
        !must(evidence->c, turn_to_page(site, page_of(object))))
        return NONE;
    uint32_t *cell = &site->cells.at[site->last_page_cell + object % PAGE_SLOTS];
    if (*cell == NONE)
        return *cell = add_vertex(evidence, site_slot, object);
    return evidence->vertices.at[*cell].object == object
               ? *cell
               : obtain_namesake(evidence, site_slot, object);
}

void evidence_add_edge(struct evidence *evidence, uint32_t from, uint32_t target, bool to_member)
{
    if (from == NONE || target == NONE)
        return;
    uint32_t *first = &evidence->vertices.at[from].first_edge;
    const struct evidence_edge edge = {*first, target & MOST_VERTICES, to_member};
    if (must(evidence->c, vec_push(&evidence->edges, edge)))
        *first = evidence->edges.count - 1;
}

/* ---- Reading. Each step is false if the record makes no sense. ---- */

static bool read_entry(struct evidence *evidence, uint32_t site, uint64_t object, uint64_t holders)
{
    uint32_t index = obtain_entry(evidence, site, object);
    if (index == NONE || evidence->vertices.at[index].stayed_black)
        return false;
    evidence->vertices.at[index].stayed_black = true;
    evidence->vertices.at[index].holders_unaccounted += (uint32_t)holders;
    evidence->garbage_count++;
    return true;
}

static bool add_precursor(struct evidence *evidence, uint32_t site, uint32_t vertex)
{
    return must(evidence->c, vec_push(&evidence->sites.at[site].precursors, vertex));
}

static bool read_neighbor(struct evidence *evidence, uint32_t site, uint64_t object,
                          struct trace_id owner)
{
    uint32_t index = obtain_entry(evidence, site, object);
    uint32_t member = evidence_obtain_correspondent(evidence, owner);
    if (index != NONE && member != NONE) {
        evidence->vertices.at[index].is_neighbor = true;
        evidence->vertices.at[index].owner = member & MOST_CORRESPONDENTS;
    }
    return add_precursor(evidence, site, index);
}

static void link_precursors(struct evidence *evidence, uint32_t site, uint32_t target)
{
    u32_vec *precursors = &evidence->sites.at[site].precursors;
    VEC_EACH (precursor, precursors)
        evidence_add_edge(evidence, *precursor, target, false);
    precursors->count = 0;
}

static bool read_hub(struct evidence *evidence, uint32_t site)
{
    uint32_t hub = add_vertex(evidence, NONE, 0);
    link_precursors(evidence, site, hub);
    return must(evidence->c, vec_push(&evidence->sites.at[site].hubs, hub));
}

static bool read_host(struct evidence *evidence, uint32_t site, node_id node)
{
    uint32_t host = obtain_site(evidence, node);
    evidence->sites.at[site].host = host;
    return host != NONE;
}

/* A holder is accounted for only after all its precursors, so a report may break off anywhere. */
static bool read_exit(struct evidence *evidence, uint32_t site, uint64_t object)
{
    uint32_t host = evidence->sites.at[site].host;
    uint32_t entry = host == NONE ? NONE : obtain_entry(evidence, host, object);
    if (entry == NONE)
        return false;
    link_precursors(evidence, site, entry);
    evidence->vertices.at[entry].holders_unaccounted--;
    return true;
}

static bool read_exit_tally(struct evidence *evidence, node_id node, uint64_t exits)
{
    uint32_t host = obtain_site(evidence, node);
    if (host != NONE)
        evidence->sites.at[host].holders_untallied -= exits;
    return host != NONE;
}

static bool read_record(struct evidence *evidence, uint32_t site, const uint64_t *record)
{
    const u32_vec *hubs = &evidence->sites.at[site].hubs;
    switch (record[0]) {
    case REPORT_ENTRY:
        return read_entry(evidence, site, record[1], record[2]);
    case REPORT_OWN_PRECURSOR:
        return add_precursor(evidence, site, obtain_entry(evidence, site, record[1]));
    case REPORT_NEIGHBOR_PRECURSOR:
        return read_neighbor(evidence, site, record[1], (struct trace_id){record[2], record[3]});
    case REPORT_HUB_PRECURSOR:
        return record[1] < hubs->count && add_precursor(evidence, site, hubs->at[record[1]]);
    case REPORT_HUB:
        return read_hub(evidence, site);
    case REPORT_HOST:
        return read_host(evidence, site, record[1]);
    case REPORT_EXIT:
        return read_exit(evidence, site, record[1]);
    case REPORT_EXIT_TALLY:
        return read_exit_tally(evidence, record[1], record[2]);
    case REPORT_HOLDER_TALLY:
        evidence->sites.at[site].holders_untallied += record[1];
        evidence->sites.at[site].has_tally = true;
        return true;
    default:
        evidence->any_live |= record[1] != 0;
        evidence->lacks_tally |= !evidence->sites.at[site].has_tally;
        return true;
    }
}

bool evidence_read_report(struct evidence *evidence, node_id node, const uint64_t *words,
                          uint32_t word_count)
{
    uint32_t site = obtain_site(evidence, node);
    for (uint32_t at = 0, size; at < word_count; at += size) {
        size = report_record_size(words[at]);
        if (site == NONE || size == 0 || size > word_count - at ||
            !read_record(evidence, site, &words[at])) {
            evidence->untrusted = true;
            return true;
        }
        if (words[at] == REPORT_END)
            return true;
    }
    return false;
}
