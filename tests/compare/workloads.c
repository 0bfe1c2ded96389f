#include "compare/workloads.h"

#include "unit/random.h"

static uint32_t between(struct script *s, uint32_t least, uint32_t most)
{
    return least + random_below(&s->random, most - least + 1);
}

static uint32_t any_node(struct script *s)
{
    return random_below(&s->random, s->node_count);
}

static uint32_t another_node(struct script *s, uint32_t node)
{
    return (node + between(s, 1, s->node_count - 1)) % s->node_count;
}

/* How many events there are if each node has one in every period. */
static uint32_t events(const struct script *s, uint32_t period_ms)
{
    return (s->node_count * s->active_ms + period_ms - 1) / period_ms;
}

static void drop_at_host(struct script *s, uint32_t cell)
{
    script_drop(s, host_of(s, cell), cell);
}

/* Links two cells that their hosts hold. The link is there after CALL_MS; `now` stays. */
static void join(struct script *s, uint32_t cell, uint32_t other)
{
    uint32_t start = s->now;
    script_send(s, host_of(s, other), host_of(s, cell), other, NOTHING);
    script_link(s, cell, other);
    script_drop(s, host_of(s, cell), other);
    s->now = start;
}

/* Calls a cell that the caller links to, and leaves its host holding it. */
static void call(struct script *s, uint32_t caller, uint32_t callee)
{
    script_follow(s, caller, callee);
    script_send(s, host_of(s, caller), host_of(s, callee), callee, NOTHING);
    script_drop(s, host_of(s, caller), callee);
}

/* Cells are numbered in order of creation, so a range stands for those made together. */
static void drop_range(struct script *s, uint32_t first, uint32_t end)
{
    for (uint32_t cell = first; cell < end; cell++)
        drop_at_host(s, cell);
}

/* Returns the first cell, which alone is still held. Takes CALL_MS. */
static uint32_t make_ring(struct script *s, uint32_t node, uint32_t length)
{
    uint32_t first = script_new(s, node);
    for (uint32_t i = 1; i < length; i++)
        script_new(s, node = another_node(s, node));
    for (uint32_t i = 0; i < length; i++)
        join(s, first + i, first + (i + 1) % length);
    s->now += CALL_MS;
    drop_range(s, first + 1, first + length);
    return first;
}

/* ---- Client-server callbacks ---- */

static void write_session(struct script *s, uint32_t client, uint32_t server)
{
    uint32_t listener = script_new(s, client);
    script_send(s, client, server, listener, NOTHING);
    uint32_t session = script_new(s, server);
    script_link(s, session, listener);
    script_drop(s, server, listener);
    join(s, listener, session);
    drop_at_host(s, session);
    for (uint32_t calls = between(s, 1, 5); calls > 0; calls--) {
        s->now += between(s, 50, 400);
        call(s, listener, session);
        call(s, session, listener);
        drop_at_host(s, session);
        drop_at_host(s, listener);
    }
    drop_at_host(s, listener);
}

static void write_callbacks(struct script *s)
{
    uint32_t servers = (s->node_count + 4) / 5;
    for (uint32_t n = events(s, 500); n > 0; n--) {
        s->now = between(s, 0, s->active_ms);
        uint32_t client = between(s, servers, s->node_count - 1);
        write_session(s, client, between(s, 0, servers - 1));
    }
}

/* ---- Hypertext ---- */

enum {
    PAGES_PER_NODE = 20,
    MOST_CLICKS = 4,
    ROUND_MS = 200,
    NODES_PER_EDITOR = 5,
    VISITS_PER_NOTE = 100,
};

/* From some node's index page, which is the cell of its number, to a page that is left held. */
static uint32_t browse(struct script *s)
{
    uint32_t page = any_node(s);
    script_send(s, page, page, page, NOTHING);
    for (uint32_t clicks = between(s, 0, MOST_CLICKS); clicks > 0; clicks--) {
        const u32_vec *links = &s->cells.at[page].links;
        if (links->count == 0)
            break;
        uint32_t next = links->at[random_below(&s->random, links->count)];
        call(s, page, next);
        drop_at_host(s, page);
        page = next;
    }
    return page;
}

static void edit(struct script *s, uint32_t page, uint32_t other_page)
{
    uint32_t unlink_at = s->now + 2 * CALL_MS;
    uint32_t choice = between(s, 0, 9), old_links = s->cells.at[page].links.count;
    if (choice < 4) {
        uint32_t node = any_node(s), document = make_ring(s, node, between(s, 2, 5));
        join(s, page, document);
        join(s, document, page);
        s->now += CALL_MS;
        drop_at_host(s, document);
    } else if (choice < 5) {
        join(s, page, other_page);
    } else if (old_links > 0) {
        s->now = unlink_at;
        script_unlink(s, page, s->cells.at[page].links.at[random_below(&s->random, old_links)]);
    }
    s->now = unlink_at;
    drop_at_host(s, page);
    drop_at_host(s, other_page);
}

/* A random tree under each node's first cell, which stays held. Some cells link back to their
 * parents, and some to any cell. */
static void make_web(struct script *s, uint32_t cells, uint32_t back_percent, uint32_t any_percent)
{
    for (uint32_t cell = 0; cell < cells; cell++)
        script_new(s, cell < s->node_count ? cell : any_node(s));
    for (uint32_t cell = s->node_count; cell < cells; cell++) {
        uint32_t parent = random_below(&s->random, cell);
        join(s, parent, cell);
        if (random_percent(&s->random, back_percent))
            join(s, cell, parent);
        if (random_percent(&s->random, any_percent))
            join(s, cell, random_below(&s->random, cells));
    }
    s->now += CALL_MS;
    drop_range(s, s->node_count, cells);
}

/* In each round all editors browse, then some add links, then the others remove some. */
static void write_hypertext(struct script *s)
{
    make_web(s, PAGES_PER_NODE * s->node_count, 50, 20);
    uint32_t editors = (s->node_count + NODES_PER_EDITOR - 1) / NODES_PER_EDITOR;
    u32_vec pages = {0};
    for (uint32_t round = ROUND_MS; round < s->active_ms; round += ROUND_MS) {
        for (pages.count = 0; pages.count < 2 * editors;) {
            s->now = round + between(s, 0, CALL_MS);
            uint32_t page = browse(s);
            append(&pages, page);
        }
        for (uint32_t i = 0; i < pages.count; i += 2) {
            s->now = round + (MOST_CLICKS + 2) * CALL_MS;
            edit(s, pages.at[i], pages.at[i + 1]);
        }
    }
    vec_free(&pages);
}

/* ---- Replicas ---- */

static uint32_t node_without_replica(struct script *s, uint32_t first)
{
    uint32_t node = any_node(s);
    for (uint32_t cell = first; cell < s->cells.count;) {
        if (host_of(s, cell++) == node) {
            node = any_node(s);
            cell = first;
        }
    }
    return node;
}

/* The primary collects the references and hands them on, so that each replica has all. */
static void introduce_replicas(struct script *s, uint32_t primary, uint32_t end)
{
    uint32_t start = s->now;
    for (uint32_t replica = primary + 1; replica < end; replica++) {
        s->now = start;
        join(s, primary, replica);
        join(s, replica, primary);
    }
    for (uint32_t replica = primary + 1; replica < end; replica++) {
        for (uint32_t other = primary + 1; other < end; other++) {
            if (other == replica)
                continue;
            s->now = start + CALL_MS;
            script_follow(s, primary, other);
            script_send(s, host_of(s, primary), host_of(s, replica), other, NOTHING);
            script_link(s, replica, other);
            script_drop(s, host_of(s, primary), other);
            script_drop(s, host_of(s, replica), other);
        }
    }
    drop_range(s, primary + 1, end);
}

static void write_replicas(struct script *s)
{
    for (uint32_t n = events(s, 2000); n > 0; n--) {
        s->now = between(s, 0, s->active_ms);
        uint32_t primary = s->cells.count, end = primary + between(s, 3, 5);
        while (s->cells.count < end)
            script_new(s, node_without_replica(s, primary));
        introduce_replicas(s, primary, end);
        for (uint32_t updates = between(s, 1, 4); updates > 0; updates--) {
            uint32_t start = s->now + between(s, 100, 800);
            for (uint32_t replica = primary + 1; replica < end; replica++) {
                s->now = start;
                call(s, primary, replica);
                drop_at_host(s, replica);
            }
        }
        drop_at_host(s, primary);
    }
}

/* ---- Large structures ---- */

static void write_rings(struct script *s)
{
    for (uint32_t n = events(s, 32000); n > 0; n--) {
        s->now = between(s, 0, s->active_ms);
        uint32_t node = any_node(s), ring = make_ring(s, node, between(s, 50, 150));
        s->now += between(s, 500, 3000);
        drop_at_host(s, ring);
    }
}

static void write_dense(struct script *s)
{
    uint32_t cells = 20 * s->node_count;
    for (uint32_t cell = 0; cell < cells; cell++)
        script_new(s, cell % s->node_count);
    for (uint32_t cell = 0; cell < cells; cell++) {
        join(s, cell, (cell + 1) % cells);
        for (int link = 1; link < 8; link++)
            join(s, cell, random_below(&s->random, cells));
    }
    for (uint32_t cell = 0; cell < cells; cell++) {
        s->now = CALL_MS + between(s, 0, s->active_ms / 10);
        drop_at_host(s, cell);
    }
}

/* A little garbage too, or the best setting of a rival would be never to trace. */
static void write_resting(struct script *s)
{
    make_web(s, 125 * s->node_count, 50, 20);
    for (uint32_t n = events(s, 20000); n > 0; n--) {
        s->now = between(s, 0, s->active_ms);
        drop_at_host(s, make_ring(s, any_node(s), 3));
    }
}

/* Readers browse a web that never changes, and leave a little garbage that points into it. */
static void write_reading(struct script *s)
{
    make_web(s, PAGES_PER_NODE * s->node_count, 50, 20);
    for (uint32_t n = events(s, ROUND_MS); n > 0; n--) {
        s->now = between(s, ROUND_MS, s->active_ms);
        uint32_t page = browse(s);
        if (n % VISITS_PER_NOTE == 1) {
            uint32_t note = make_ring(s, any_node(s), 2);
            join(s, note, page);
            s->now += CALL_MS;
            drop_at_host(s, note);
        }
        drop_at_host(s, page);
    }
}

const struct workload workloads[WORKLOAD_COUNT] = {
    [WORKLOAD_CALLBACKS] = {"callbacks", write_callbacks},
    [WORKLOAD_HYPERTEXT] = {"hypertext", write_hypertext},
    [WORKLOAD_REPLICAS] = {"replicas", write_replicas},
    [WORKLOAD_RINGS] = {"rings", write_rings},
    [WORKLOAD_DENSE] = {"dense", write_dense},
    [WORKLOAD_RESTING] = {"resting", write_resting},
    [WORKLOAD_READING] = {"reading", write_reading},
};

/* ---- One group of traces ---- */

static void make_cell_on_each_node(struct script *s, int random_links)
{
    for (uint32_t node = 0; node < s->node_count; node++)
        script_new(s, node);
    for (uint32_t node = 0; node < s->node_count; node++) {
        join(s, node, (node + 1) % s->node_count);
        for (int link = 0; link < random_links; link++)
            join(s, node, another_node(s, node));
    }
    s->now += CALL_MS;
}

static void write_ring_dropped_at_once(struct script *s)
{
    make_cell_on_each_node(s, 0);
    drop_range(s, 0, s->node_count);
}

static void write_mesh_dropped_at_once(struct script *s)
{
    make_cell_on_each_node(s, 3);
    drop_range(s, 0, s->node_count);
}

static void write_ring_dropped_by_one(struct script *s)
{
    make_cell_on_each_node(s, 0);
    drop_range(s, 1, s->node_count);
    s->now = s->active_ms;
    drop_at_host(s, 0);
}

const struct workload ring_dropped_at_once = {"ring, all at once", write_ring_dropped_at_once};
const struct workload mesh_dropped_at_once = {"mesh, all at once", write_mesh_dropped_at_once};
const struct workload ring_dropped_by_one = {"ring, one last", write_ring_dropped_by_one};

struct script workload_script(const struct workload *workload, struct size size, uint64_t seed)
{
    struct script script = {.seed = seed,
                            .random = scramble(seed),
                            .node_count = size.nodes,
                            .active_ms = size.active_ms,
                            .end_ms = size.active_ms + size.quiet_ms};
    workload->write(&script);
    script_finish(&script);
    return script;
}
