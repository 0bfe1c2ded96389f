#include "collector/verdict/evidence.h"

#include <string.h>

enum {
    PAGE_SLOTS = 32,
    MOST_VERTICES = INT32_MAX,
};

struct verdict *verdict_create(struct collector *c, struct trace_id self, const trace_set *marks)
{
    struct verdict *verdict = mem_zeroed(1, sizeof *verdict);
    if (!must(c, verdict != NULL))
        return NULL;
    verdict->c = c;
    verdict->self = self;
    verdict->outboxes = mem_zeroed(marks->count, sizeof *verdict->outboxes);
    if (must(c, verdict->outboxes && set_add_all(&verdict->marks, marks->at, marks->count)))
        return verdict;
    verdict_free(verdict);
    return NULL;
}

static void site_free(struct evidence_site *site)
{
    map_free(&site->pages);
    vec_free(&site->cells);
    map_free(&site->namesakes);
    vec_free(&site->hubs);
    vec_free(&site->precursors);
    vec_free(&site->garbage);
}

void verdict_free(struct verdict *verdict)
{
    if (!verdict)
        return;
    for (uint32_t member = 0; verdict->outboxes && member < verdict->marks.count; member++)
        vec_free(&verdict->outboxes[member]);
    VEC_EACH (site, &verdict->sites)
        site_free(site);
    mem_free(verdict->outboxes);
    vec_free(&verdict->marks);
    vec_free(&verdict->sites);
    map_free(&verdict->site_slots);
    vec_free(&verdict->vertices);
    vec_free(&verdict->edges);
    vec_free(&verdict->newly_live);
    mem_free(verdict);
}

/* ---- Finding ---- */

struct evidence_site *evidence_find_site(const struct verdict *verdict, node_id node)
{
    uint32_t site = map_get(&verdict->site_slots, node);
    return site == MAP_ABSENT ? NULL : vec_element(&verdict->sites, site);
}

static uint32_t page_of(uint64_t object)
{
    return (uint32_t)object / PAGE_SLOTS;
}

uint32_t evidence_find(const struct verdict *verdict, node_id node, uint64_t object)
{
    const struct evidence_site *site = evidence_find_site(verdict, node);
    uint32_t first = site ? map_get(&site->pages, page_of(object)) : MAP_ABSENT;
    uint32_t vertex = first == MAP_ABSENT ? NONE : site->cells.at[first + object % PAGE_SLOTS];
    if (vertex == NONE || verdict->vertices.at[vertex].object == object)
        return vertex;
    return map_get(&site->namesakes, object);
}

/* ---- Building. Each step gives NONE, and ignores NONE, once memory is short. ---- */

static uint32_t obtain_site(struct verdict *verdict, node_id node)
{
    uint32_t slot = map_get(&verdict->site_slots, node);
    if (slot != MAP_ABSENT)
        return slot;
    slot = verdict->sites.count;
    const struct evidence_site site = {.node = node, .last_page = NONE, .host = NONE};
    bool added = vec_push(&verdict->sites, site) && map_put(&verdict->site_slots, node, slot);
    return must(verdict->c, added) ? slot : NONE;
}

static uint32_t add_vertex(struct verdict *verdict, uint32_t site, uint64_t object)
{
    uint32_t index = verdict->vertices.count;
    const struct evidence_vertex vertex = {.object = object, .site = site, .first_edge = NONE};
    bool added = index < MOST_VERTICES && vec_push(&verdict->vertices, vertex);
    return must(verdict->c, added) ? index : NONE;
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

static uint32_t obtain_namesake(struct verdict *verdict, uint32_t site, uint64_t object)
{
    struct map *namesakes = &verdict->sites.at[site].namesakes;
    uint32_t vertex = map_get(namesakes, object);
    if (vertex != MAP_ABSENT)
        return vertex;
    vertex = add_vertex(verdict, site, object);
    return vertex != NONE && must(verdict->c, map_put(namesakes, object, vertex)) ? vertex : NONE;
}

static uint32_t obtain_entry(struct verdict *verdict, uint32_t site_slot, uint64_t object)
{
    struct evidence_site *site = &verdict->sites.at[site_slot];
    if (site->last_page != page_of(object) &&
        !must(verdict->c, turn_to_page(site, page_of(object))))
        return NONE;
    uint32_t *cell = &site->cells.at[site->last_page_cell + object % PAGE_SLOTS];
    if (*cell == NONE)
        return *cell = add_vertex(verdict, site_slot, object);
    return verdict->vertices.at[*cell].object == object
               ? *cell
               : obtain_namesake(verdict, site_slot, object);
}

void evidence_add_edge(struct verdict *verdict, uint32_t from, uint32_t target, bool to_member)
{
    if (from == NONE || target == NONE)
        return;
    uint32_t *first = &verdict->vertices.at[from].first_edge;
    const struct evidence_edge edge = {*first, target & MOST_VERTICES, to_member};
    if (must(verdict->c, vec_push(&verdict->edges, edge)))
        *first = verdict->edges.count - 1;
}

/* ---- Reading. Each step is false if the record makes no sense. ---- */

static bool read_entry(struct verdict *verdict, uint32_t site, uint64_t object, uint64_t holders)
{
    uint32_t index = obtain_entry(verdict, site, object);
    if (index == NONE || verdict->vertices.at[index].stayed_black)
        return false;
    verdict->vertices.at[index].stayed_black = true;
    verdict->vertices.at[index].holders_unaccounted += (uint32_t)holders;
    verdict->garbage_count++;
    return true;
}

static bool add_precursor(struct verdict *verdict, uint32_t site, uint32_t vertex)
{
    return must(verdict->c, vec_push(&verdict->sites.at[site].precursors, vertex));
}

static bool read_neighbor(struct verdict *verdict, uint32_t site, uint64_t object,
                          struct trace_id owner)
{
    const uint32_t most_members = (1 << 29) - 1;
    uint32_t index = obtain_entry(verdict, site, object);
    if (index != NONE && set_has(&verdict->marks, owner) && !same_trace(owner, verdict->self)) {
        verdict->vertices.at[index].is_neighbor = true;
        verdict->vertices.at[index].owner = set_place(&verdict->marks, owner) & most_members;
    }
    return add_precursor(verdict, site, index);
}

static void link_precursors(struct verdict *verdict, uint32_t site, uint32_t target)
{
    u32_vec *precursors = &verdict->sites.at[site].precursors;
    VEC_EACH (precursor, precursors)
        evidence_add_edge(verdict, *precursor, target, false);
    precursors->count = 0;
}

static bool read_hub(struct verdict *verdict, uint32_t site)
{
    uint32_t hub = add_vertex(verdict, NONE, 0);
    link_precursors(verdict, site, hub);
    return must(verdict->c, vec_push(&verdict->sites.at[site].hubs, hub));
}

static bool read_host(struct verdict *verdict, uint32_t site, node_id node)
{
    uint32_t host = obtain_site(verdict, node);
    verdict->sites.at[site].host = host;
    return host != NONE;
}

/* A holder is accounted for only after all its precursors, so a report may break off anywhere. */
static bool read_exit(struct verdict *verdict, uint32_t site, uint64_t object)
{
    uint32_t host = verdict->sites.at[site].host;
    uint32_t entry = host == NONE ? NONE : obtain_entry(verdict, host, object);
    if (entry == NONE)
        return false;
    link_precursors(verdict, site, entry);
    verdict->vertices.at[entry].holders_unaccounted--;
    return true;
}

static bool read_exit_tally(struct verdict *verdict, node_id node, uint64_t exits)
{
    uint32_t host = obtain_site(verdict, node);
    if (host != NONE)
        verdict->sites.at[host].holders_untallied -= exits;
    return host != NONE;
}

static bool read_record(struct verdict *verdict, uint32_t site, const uint64_t *record)
{
    const u32_vec *hubs = &verdict->sites.at[site].hubs;
    switch (record[0]) {
    case REPORT_ENTRY:
        return read_entry(verdict, site, record[1], record[2]);
    case REPORT_OWN_PRECURSOR:
        return add_precursor(verdict, site, obtain_entry(verdict, site, record[1]));
    case REPORT_NEIGHBOR_PRECURSOR:
        return read_neighbor(verdict, site, record[1], (struct trace_id){record[2], record[3]});
    case REPORT_HUB_PRECURSOR:
        return record[1] < hubs->count && add_precursor(verdict, site, hubs->at[record[1]]);
    case REPORT_HUB:
        return read_hub(verdict, site);
    case REPORT_HOST:
        return read_host(verdict, site, record[1]);
    case REPORT_EXIT:
        return read_exit(verdict, site, record[1]);
    case REPORT_EXIT_TALLY:
        return read_exit_tally(verdict, record[1], record[2]);
    case REPORT_HOLDER_TALLY:
        verdict->sites.at[site].holders_untallied += record[1];
        verdict->sites.at[site].has_tally = true;
        return true;
    default:
        verdict->any_live |= record[1] != 0;
        verdict->lacks_tally |= !verdict->sites.at[site].has_tally;
        return true;
    }
}

bool verdict_read_report(struct verdict *verdict, node_id node, const uint64_t *words,
                         uint32_t word_count)
{
    uint32_t site = obtain_site(verdict, node);
    for (uint32_t at = 0, size; at < word_count; at += size) {
        size = report_record_size(words[at]);
        if (site == NONE || size == 0 || size > word_count - at ||
            !read_record(verdict, site, &words[at])) {
            verdict->untrusted = true;
            return true;
        }
        if (words[at] == REPORT_END)
            return true;
    }
    return false;
}

void verdict_add_doubt(struct verdict *verdict)
{
    verdict->any_live = true;
}
