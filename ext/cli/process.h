/* What dgcctl has learnt about one process. */
#ifndef DGC_CLI_PROCESS_H
#define DGC_CLI_PROCESS_H

#include "base/map.h"
#include "net/terms/address.h"
#include "wire/inspect.h"

struct counter {
    char *name;
    uint64_t value;
};

struct sample {
    VEC(struct counter) counters;
    uint64_t taken_at;
};

struct known_peer {
    struct net_address address;
    uint64_t flags, queued_bytes, silence_ms;
};

struct published {
    char *text;
    uint64_t vertex;
    const struct published *next; /* the item's next name, once linked */
};

struct edge {
    uint64_t from, to;
};

/* An entry, an exit or a hub. */
struct fleet_item {
    struct process *process;
    node_id host; /* of its object; NO_NODE for a hub or a broken exit */
    uint64_t object;
    char *label;                         /* or NULL */
    uint32_t first_holder, holder_count; /* in process->holders */
    enum inspect_kind kind;
    enum inspect_standing standing;
    bool in_trace;

    /* Filled in by cli/web.h. */
    bool has_ticket;
    const struct published *names;
    struct web_link *first_in, *first_out;

    /* For a search's own use. */
    bool seen;
    struct fleet_item *toward;
};

struct process {
    struct net_address address;
    const char *problem; /* why it is out of reach, or NULL */

    uint64_t pid; /* zero until it has answered */
    char *program, *host_name;
    bool tracing;
    struct sample sample, last_sample;
    VEC(struct known_peer) peers;

    bool fresh;    /* it collected when asked */
    bool shifting; /* its summary changed each time that it was read, so the items are a mixture */
    VEC(struct fleet_item) items;
    u64_vec holders;
    VEC(struct published) names;
    u64_vec tickets;
    VEC(struct edge) edges;
    struct map by_vertex;

    struct progress {
        uint32_t topics; /* still to read, as bits */
        uint64_t cursor, summaries;
        uint64_t request; /* zero if no reply is awaited */
        uint64_t deadline, ask_at, collect_deadline;
        uint32_t rereads;
    } progress;
};

/* Makes way for a new reading of the topic. Those from INSPECT_ENTRIES on are forgotten as one. */
void process_forget(struct process *process, enum inspect_topic topic);

void process_take_rows(struct process *process, enum inspect_topic topic, struct fields rows);

/* NULL if there is none. */
struct fleet_item *process_item(const struct process *process, uint64_t vertex);

/* Zero if there is none. */
uint64_t sample_counter(const struct sample *sample, const char *name);

void process_free(struct process *process);

#endif
