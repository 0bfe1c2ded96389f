/* A partial trace, as its initiator sees it, and its membership of a group.
 *
 * Handlers only record what they hear. The *_advance functions, run by flush, act on it. */
#ifndef DGC_COLLECTOR_TRACE_H
#define DGC_COLLECTOR_TRACE_H

#include "collector/core/state.h"

/* A group passes its token once in each of the first three. On the wire. */
enum stage {
    STAGE_GRAY,
    STAGE_BLACK,
    STAGE_CONFIRM,
    STAGE_EXCHANGE,
    STAGE_SWEEP,
};

/* What the token gathers. On the wire. */
enum token_flag {
    TOKEN_ANY_SUSPECT = 1, /* some suspect is not seen to be held from outside */
    TOKEN_SECOND_LAP = 2,
    TOKEN_ANY_LIVE = 4,
    TOKEN_ANY_GARBAGE = 8,
};

/* A node on which the trace has a visit. */
struct participant {
    node_id node;
    uint32_t acks_awaited; /* the paper's dependents of the root: it is a child in the tree */
    bool answer_awaited;   /* to this stage's request */
    bool coloured;         /* it takes part in mark black */
    bool asked_to_confirm; /* it was known to be coloured in time */
    bool lost;             /* for good: it has failed, or withdrawn */
};

/* A trace that this one has met. */
struct dependent {
    struct trace_id trace;
    u64_vec nodes; /* where, until they are told to re-mark */
    enum {
        DEPENDENT_MET,
        DEPENDENT_ASKED,
        DEPENDENT_FINISHED, /* it had left mark gray, or ended */
    } state;
};

/* A trace that has met this one and asked to merge. */
struct requester {
    struct trace_id trace;
    bool leader_asked, answered;
    bool dismissed; /* it knows that this trace is past mark gray */
};

/* A join message that waits for this group to be ready. */
struct join_offer {
    uint64_t merge_id, view;
    trace_set group; /* its first is the joiner */
};

struct merge {
    uint64_t id; /* zero: none under way */
    uint64_t view;
    trace_set list; /* the paper's merge list */

    /* The rest is used by the leader of each side. */
    enum merge_step {
        MERGE_FOLLOWING,
        MERGE_JOINING,
        MERGE_INSTALLING,
        MERGE_INSTALLED,
        MERGE_COMMITTING,
        MERGE_CANCELLING,
    } step;
    trace_set route;         /* all that the join message has been sent or forwarded to */
    struct trace_id cursor;  /* the member last written to */
    struct trace_id awaited; /* whose answer must come before the next step */
    struct trace_id partner; /* who leads the other side */
    struct trace_id commit_requester;
    bool must_request_commit; /* else the partner does */
    bool partner_installed, partner_committed;
};

struct group_token {
    struct trace_id leader;
    uint64_t view, stage, serial, flags;
};

struct trace {
    struct trace_id id;
    enum stage stage;
    bool stirred; /* flush has work */
    bool ended;
    uint64_t started_at, give_up_at;

    VEC(struct participant) participants; /* trace.c, back_trace.c */
    struct map participant_slots;
    bool requests_sent;     /* this stage's */
    bool is_repeat;         /* of mark black, after a fault */
    bool has_more_suspects; /* than those that it started from */
    uint64_t black_count;   /* of entries, in this round */
    bool tallies;           /* the reports that it has asked for are only counts */
    struct verdict *draft;  /* while the reports come in */
    struct verdict *verdict;

    VEC(struct dependent) dependents; /* encounter.c */
    VEC(struct requester) requesters;

    trace_set group; /* merge.c, fault.c. With the view, it is the marks list of a round. */
    uint64_t view;   /* grows whenever the group changes */
    trace_set joins;
    VEC(struct join_offer) offers;
    struct merge merge;
    uint64_t last_merge_id;
    bool awaits_merge_complete;

    trace_set failed; /* fault.c. Those in the group are the paper's fault set. */
    trace_set agreed; /* the members who have reported the same set */
    bool fault_news;  /* the set has yet to be reported, or asked about */
    bool saw_fault;   /* as opposed to a stranger that has merely ended */
    uint64_t highest_view;
    bool any_past_gray;

    struct group_token token; /* token.c. The newest seen. */
    bool holds_token, passed_token;
    uint64_t token_serial; /* of the one that this trace, as leader, has out; zero if none */
    uint64_t tokens_issued;

    struct trace_id exchange_parent; /* exchange.c */
    uint32_t exchange_acks_awaited;
    bool exchange_engaged;
};

/* ---- trace.c ---- */

/* Returns the new trace's visit to this node, or NULL if memory is short. */
struct visit *trace_start(struct collector *c);

void trace_receive(struct collector *c, node_id from, const struct message *message);
void traces_link_broke(struct collector *c, node_id node);
void traces_flush(struct collector *c);
void traces_drop_all(struct collector *c);
struct trace *trace_find(const struct collector *c, struct trace_id id);

struct participant *trace_find_participant(const struct trace *trace, node_id node);

/* Finds or adds. NULL if memory is short. Adding moves the participants. */
struct participant *trace_obtain_participant(struct collector *c, struct trace *trace,
                                             node_id node);

/* Whether it has met another trace, or been met. */
bool trace_cooperates(const struct trace *trace);

/* Whether every mark gray request of the trace has been acknowledged. */
bool trace_is_quiet(const struct trace *trace);

/* ---- group.c ---- */

void group_receive(struct collector *c, const struct message *message);

/* Posts to another trace's initiator. */
void tell(struct collector *c, const struct trace *trace, struct trace_id to,
          struct message message);

/* The oldest member that has not failed. */
struct trace_id acting_leader(const struct trace *trace);
bool is_leader(const struct trace *trace);

/* No merge or fault is being dealt with, as far as this trace knows. */
bool in_consensus(const struct trace *trace);

/* The group has changed: its stage starts afresh, under a new token. */
void group_enter_view(struct collector *c, struct trace *trace, uint64_t view, enum stage stage);

/* As leader, moves every member on. */
void group_announce_stage(struct collector *c, struct trace *trace, enum stage stage);

/* Tells another trace, if its node is not known to be dead, to go on without this one. */
void group_shun(struct collector *c, const struct trace *trace, struct trace_id other);

/* For a trace that ends: each tells some of those who may be waiting for it. */
void group_dismiss_outsiders(struct collector *c, struct trace *trace);
void group_leave(struct collector *c, struct trace *trace);

/* ---- encounter.c ---- */

void encounter_on_encounter(struct collector *c, struct trace *trace, node_id node,
                            struct trace_id other);
void encounter_receive(struct collector *c, struct trace *trace, const struct message *message);
void encounter_on_gone(struct trace *trace, struct trace_id other);
void encounter_reissue_requests(struct collector *c, struct trace *trace);
void encounter_advance(struct collector *c, struct trace *trace);

/* Every trace that it has met, or been met by, is in its group or out of the way. */
bool encounters_are_resolved(const struct trace *trace);

/* The trace stopped at entries on the node, and no member of its group has covered them. */
bool has_loose_ends_at(const struct trace *trace, node_id node);

/* ---- join.c ---- */

void join_receive(struct collector *c, struct trace *trace, const struct message *message);
void join_advance(struct collector *c, struct trace *trace);

/* ---- merge.c ---- */

/* As leader of one side, starts to install the union of the two groups. */
void merge_begin(struct collector *c, struct trace *trace, uint64_t id, uint64_t view,
                 const trace_set *other_group, bool is_joiner);
void merge_forget(struct trace *trace);
void merge_receive(struct collector *c, struct trace *trace, const struct message *message);
void merge_advance(struct collector *c, struct trace *trace);

/* ---- fault.c ---- */

/* From now on the trace takes the other for failed, and hears nothing more from it. */
void fault_note(struct collector *c, struct trace *trace, struct trace_id other);
void fault_adopt(struct collector *c, struct trace *trace, const struct message *message);
void fault_note_node(struct collector *c, struct trace *trace, node_id node);
bool has_faults(const struct trace *trace);
void fault_receive(struct collector *c, struct trace *trace, const struct message *message);
void fault_advance(struct collector *c, struct trace *trace);

/* ---- token.c ---- */

void token_receive(struct collector *c, struct trace *trace, const struct message *message);
void token_advance(struct collector *c, struct trace *trace);

/* ---- back_trace.c ---- */

void back_trace_on_reachability(struct collector *c, node_id from, const struct message *part);
void back_trace_advance(struct collector *c, struct trace *trace);

/* Once mark gray is over: false if nothing that the trace has coloured can be garbage. */
bool back_trace_is_needed(const struct collector *c, const struct trace *trace);

/* Whether its own part of the stage is over. If so, adds its findings to the flags. */
bool back_trace_is_done(const struct trace *trace, uint64_t *flags);

/* Begins the job that ends the trace. */
void back_trace_sweep(struct collector *c, struct trace *trace);

/* Ends the trace with nothing reclaimed, and every node traces again. */
void back_trace_abort(struct collector *c, struct trace *trace);

/* Frees the reports and the verdict. */
void back_trace_forget(struct trace *trace);

/* ---- exchange.c ---- */

void exchange_begin(struct collector *c, struct trace *trace);
void exchange_receive(struct collector *c, struct trace *trace, const struct message *message);
void exchange_advance(struct collector *c, struct trace *trace);

#endif
