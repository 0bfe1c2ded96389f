/* dgcctl growth: counts the shared objects at two moments, by type and by the root that holds them.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/fleet/client.h"
#include "cli/fleet/identify.h"
#include "cli/fleet/intern.h"
#include "cli/fleet/show.h"
#include "cli/fleet/web.h"
#include "cli/output/json.h"

enum {
    DEFAULT_INTERVAL_MS = 5000,
    MOST_ROWS = 20, /* for the terminal. JSON has all. */
};

enum moment {
    BEFORE,
    AFTER,
};

/* The objects of one type in one process that one root holds. Its texts are interned. */
struct growth_row {
    const struct process *host;
    const char *type;
    const struct process *holder; /* NULL if no root is known */
    const char *root;

    uint32_t count[2];
    uint32_t stayed;                  /* of the later count, those that existed before */
    const struct fleet_item *example; /* at the later moment, and new if any is */
};

static VEC(struct growth_row) rows;
static struct map row_by_hash;
static struct map earlier_rows; /* of the objects at the first moment, by a hash of their ids */

static uint64_t combine(uint64_t hash, uintptr_t part)
{
    return scramble(hash ^ part) + 1;
}

/* ---- Types ---- */

/* "order 17" and "order 18" are both "order N". */
static const char *stem_of(const char *label)
{
    char stem[256];
    size_t size = 0;
    for (const char *at = label; *at && size < sizeof stem;) {
        size_t digits = strspn(at, "0123456789");
        stem[size++] = (char)(digits > 0 ? 'N' : *at);
        at += digits > 0 ? digits : 1;
    }
    return intern((struct span){stem, size});
}

/* The stems that several objects have had at once. A label that only one has is a name, and no
 * type. */
static struct map shared_stems;

static void find_shared_stems(const struct process *process)
{
    struct map seen = {0};
    VEC_EACH (item, &process->items) {
        if (!item->label || item->class_name)
            continue;
        uintptr_t stem = (uintptr_t)stem_of(item->label);
        need_memory(map_put(map_get(&seen, stem) == MAP_ABSENT ? &seen : &shared_stems, stem, 0));
    }
    map_free(&seen);
}

/* A binding has one handler for all its objects, and tells their types by labels. */
static const char *type_of(const struct fleet_item *entry)
{
    const char *stem = entry->label && !entry->class_name ? stem_of(entry->label) : NULL;
    if (stem && map_get(&shared_stems, (uintptr_t)stem) != MAP_ABSENT)
        return stem;
    const char *type = identify_type(entry);
    return type ? type : stem ? stem : intern(span_of("?"));
}

/* ---- Counting ---- */

static struct growth_row *row_for(struct growth_row key)
{
    uint64_t hash = combine(combine((uintptr_t)key.host, (uintptr_t)key.type),
                            combine((uintptr_t)key.holder, (uintptr_t)key.root));
    for (uint32_t index; (index = map_get(&row_by_hash, hash)) != MAP_ABSENT; hash++) {
        struct growth_row *row = &rows.at[index];
        if (row->host == key.host && row->type == key.type && row->holder == key.holder &&
            row->root == key.root)
            return row;
    }
    need_memory(map_put(&row_by_hash, hash, rows.count) && vec_push(&rows, key));
    return &rows.at[rows.count - 1];
}

static struct growth_row key_of(const struct fleet_item *entry)
{
    const struct fleet_item *root = entry->toward;
    struct growth_row key = {.host = entry->process, .type = type_of(entry)};
    uint32_t cursor = 0;
    if (!root) {
        key.root = "nothing: it is garbage awaiting a trace";
    } else if (is_root(root)) {
        const char *text = identify_root(root).text;
        key.holder = root->process;
        key.root = text ? text : "a root";
    } else if ((key.holder = web_next_unseen_holder(root, &cursor))) {
        key.root = key.holder->problem ? "a holder that is out of reach" : "a reference in transit";
    } else {
        key.holder = root->process;
        key.root = root->standing == INSPECT_UNKNOWN ? "something not traced" : "a recent use";
    }
    return key;
}

static uint64_t hash_of_id(const struct fleet_item *entry)
{
    return entry->host ^ scramble(entry->object);
}

static void count_entry(const struct fleet_item *entry, enum moment moment)
{
    struct growth_row *row = row_for(key_of(entry));
    uint64_t id = hash_of_id(entry);
    row->count[moment]++;
    if (moment == BEFORE) {
        need_memory(map_put(&earlier_rows, id, (uint32_t)(row - rows.at)));
        return;
    }
    /* An object that has only passed from one root to another is no growth. */
    uint32_t earlier_row = map_get(&earlier_rows, id);
    bool has_stayed = earlier_row != MAP_ABSENT;
    if (has_stayed) {
        rows.at[earlier_row].count[BEFORE]--;
        row->count[BEFORE]++;
        row->stayed++;
    }
    if (!row->example || (!has_stayed && row->count[AFTER] - row->stayed == 1))
        row->example = entry;
}

static struct map read_ids(void)
{
    struct map ids = {0};
    fleet_read(FOLLOW_PEERS | TOPIC(INSPECT_ENTRIES));
    VEC_EACH (process, &fleet)
        VEC_EACH (entry, &(*process)->items)
            need_memory(map_put(&ids, hash_of_id(entry), 0));
    return ids;
}

/* Only those that have outlived a collection count. A busy process always has newer ones, which
 * pass for rooted. */
static void count_objects(const struct invocation *invocation, enum moment moment)
{
    struct map old_enough = read_ids();
    web_read(invocation);
    VEC_EACH (process, &fleet)
        fleet_ask_for_origins(*process);
    fleet_finish();
    web_find_holders();
    VEC_EACH (process, &fleet)
        find_shared_stems(*process);
    VEC_EACH (process, &fleet)
        VEC_EACH (item, &(*process)->items)
            if (item->kind == INSPECT_ENTRY && map_get(&old_enough, hash_of_id(item)) != MAP_ABSENT)
                count_entry(item, moment);
    map_free(&old_enough);
}

/* ---- Output ---- */

static int64_t growth_of(const struct growth_row *row)
{
    return (int64_t)row->count[AFTER] - row->count[BEFORE];
}

/* What grows most comes first, and then what is most numerous. */
static int compare_rows(const void *one, const void *other)
{
    const struct growth_row *first = one, *second = other;
    int64_t order = growth_of(second) - growth_of(first);
    order = order != 0 ? order : (int64_t)second->count[AFTER] - first->count[AFTER];
    return order != 0 ? (order > 0 ? 1 : -1) : strcmp(first->type, second->type);
}

static void json_row(const struct growth_row *row)
{
    json_open(NULL, '{');
    json_text("type", row->type);
    json_text("node", show_node(row->host->address.node).text);
    json_number("pid", row->host->pid);
    json_number("before", row->count[BEFORE]);
    json_number("after", row->count[AFTER]);
    json_signed("growth", growth_of(row));
    json_number("stayed", row->stayed);
    json_text("example", show_object(row->example->host, row->example->object).text);
    json_open("root", '{');
    json_text("node", row->holder ? show_node(row->holder->address.node).text : NULL);
    json_text("text", row->root);
    if (row->example->toward && is_root(row->example->toward))
        json_origin(row->example->toward);
    json_close('}');
    json_close('}');
}

static void json_rows(uint64_t elapsed_ms)
{
    json_open(NULL, '{');
    json_rate("seconds", (double)elapsed_ms / 1000);
    json_open("groups", '[');
    VEC_EACH (row, &rows)
        json_row(row);
    json_close(']');
    json_fleet();
    json_close('}');
}

static void print_row(const struct growth_row *row)
{
    const struct fleet_item *example = row->example;
    printf("%+7" PRId64 " %7" PRIu32 " %7" PRIu32 "  %s in %s, such as %s\n", growth_of(row),
           row->count[AFTER], row->stayed, show_text(row->type).text, show_briefly(row->host).text,
           example->label ? show_item(example).text
                          : show_object(example->host, example->object).text);
    printf("%23s    held by %s%s%s\n", "", row->root, row->holder ? " in " : "",
           row->holder ? show_briefly(row->holder).text : "");
}

static void print_rows(uint64_t elapsed_ms)
{
    bool has_grown = rows.count > 0 && growth_of(rows.at) > 0;
    printf("%s in %.1f s.\n\n", has_grown ? "What has grown" : "Nothing has grown",
           (double)elapsed_ms / 1000);
    printf("%7s %7s %7s  OBJECTS\n", "GROWTH", "NOW", "STAYED");
    for (uint32_t i = 0; i < rows.count && i < MOST_ROWS; i++)
        print_row(&rows.at[i]);
    if (rows.count > MOST_ROWS)
        printf("and %" PRIu32 " more groups, which --json lists\n", rows.count - MOST_ROWS);
}

enum exit_status run_growth(const struct invocation *invocation)
{
    uint32_t interval_ms = invocation->interval_ms ? invocation->interval_ms : DEFAULT_INTERVAL_MS;
    fleet_open(invocation);
    uint64_t began = net_now();
    count_objects(invocation, BEFORE);
    for (uint64_t end = net_now() + interval_ms; net_now() < end;)
        fleet_step(end, -1);
    uint64_t elapsed_ms = net_now() - began;
    fleet_look_for_nodes();
    count_objects(invocation, AFTER);
    client_close();
    if (fleet.count == 0)
        quit(STATUS_FAILED,
             "\"dgcctl list\" has no process; for one that runs as another user, with "
             "another TMPDIR or on release 0.1.0, give its endpoint");

    for (uint32_t i = rows.count; i-- > 0;)
        if (rows.at[i].count[AFTER] == 0)
            vec_swap_remove(&rows, i);
    if (rows.count > 0)
        qsort(rows.at, rows.count, sizeof *rows.at, compare_rows);
    if (invocation->json)
        json_rows(elapsed_ms);
    else
        print_rows(elapsed_ms);
    fleet_report_stale();
    return fleet_report_gaps();
}
