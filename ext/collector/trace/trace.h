/* A partial trace as its initiator sees it: the nodes that it has reached, and its place in a
 * group. Message handlers only record here what they hear. The *_advance functions, which flush
 * runs, act on it. */
#ifndef DGC_COLLECTOR_TRACE_H
#define DGC_COLLECTOR_TRACE_H

#include "collector/trace/visit.h"
#include "collector/verdict/evidence.h"

/* What a group is doing. A token ends each of the first three. The numbers are on the wire. */
enum stage {
    STAGE_GRAY,
    STAGE_BLACK,
    STAGE_CONFIRM,
    STAGE_EXCHANGE,
    STAGE_SWEEP,
};

/* A node on which the trace has a visit. */
struct participant {
    node_id node;
    uint32_t acks_awaited; /* while there are any, it is the root's child in the tree */
    bool answer_awaited;   /* to this stage's request */
    bool coloured;         /* it takes part in mark black */
    bool asked_to_confirm; /* it was known to be coloured when confirmation began */
    bool lost;             /* for good: it has failed, or withdrawn */
};

/* A trace that this one has met. */
struct dependent {
    struct trace_id trace;
    u64_vec nodes; /* where the two met, until those visits are told to re-mark */
    enum {
        DEPENDENT_MET,
        DEPENDENT_ASKED,    /* it has been sent a merge request */
        DEPENDENT_FINISHED, /* it had left mark gray, or ended */
    } state;
    bool promised; /* it has answered that it will stay in mark gray until the two have merged */
};

/* A trace that has met this one and asked to merge. */
struct requester {
    struct trace_id trace;
    bool leader_asked, answered; /* our leader has had an accept request; it has had our answer */
    bool dismissed;              /* it knows that this trace is past mark gray */
};

/* A join message that waits for this group to be ready. */
struct join_offer {
    uint64_t merge_id, view, features;
    trace_set group; /* its first is the joiner */
};

/* One member's part in the merge of two groups. */
struct merge {
    uint64_t id;             /* zero: none under way */
    uint64_t view, features; /* of the merged group */
    trace_set list;          /* the paper's merge list */

    /* The rest is used by the leader of each side. */
    enum merge_step {
        MERGE_FOLLOWING,
        MERGE_JOINING,
        MERGE_INSTALLING,
        MERGE_INSTALLED,
        MERGE_COMMITTING,
        MERGE_CANCELLING,
    } step;
    trace_set route;                  /* all that the join message has been sent or forwarded to */
    struct trace_id cursor;           /* the member last written to */
    struct trace_id awaited;          /* whose answer must come before the next step */
    struct trace_id partner;          /* who leads the other side */
    struct trace_id commit_requester; /* whose commit request has yet to be answered */
    bool must_request_commit;         /* this side sends the commit request, not the partner */
    bool partner_installed, partner_committed;
};

struct child {
    struct trace_id trace;
    uint32_t echoes_awaited; /* one for each message that has opened it */
    bool wants_reopening;
};

/* A joiner whose join this member has passed up. */
struct guest {
    struct trace_id trace;
    uint64_t merge_id;
};

/* One member's place in a nested group. Empty in a flat one. */
struct nest {
    struct trace_id parent; /* none at the leader */
    VEC(struct child) children;
    uint32_t handed_down; /* how many joiners it has had no room for */
    VEC(struct guest) guests;
    trace_set promised;     /* those that wait to merge with it or a member below it */
    struct trace_id sought; /* the one of them that it has last gone after, as leader */

    uint32_t echoes_owed; /* termination/echo.c */
    uint64_t findings;    /* of this stage, here and below */
    uint64_t lapped_view; /* in which it has begun a second lap, as leader */
    bool wants_reopening, asked_to_reopen;

    bool alarmed, alarm_passed; /* group/flatten.c */
};

struct group_token {
    struct trace_id leader;
    uint64_t view, stage, serial, flags;
};

/* collector.traces owns it. Flush frees it once it has ended. */
struct trace {
    struct trace_id id;
    enum stage stage;
    bool stirred; /* flush has work */
    bool ended;
    uint64_t started_at, give_up_at;

    VEC(struct participant) participants;
    struct map participant_slots;
    bool requests_sent;       /* the participants have been asked for this stage's work */
    bool is_repeat;           /* a fault has made mark black start again */
    bool has_more_suspects;   /* it has covered suspects besides those that it started from */
    uint64_t black_count;     /* how many entries have turned black in this round */
    bool tallies;             /* the reports that it has asked for are only counts */
    struct evidence *draft;   /* while the reports come in */
    struct evidence *verdict; /* the same, once they are all in */

    VEC(struct dependent) dependents; /* group/encounter.c */
    VEC(struct requester) requesters;

    /* The paper's marks list: all members, this one too. The first leads. A trace that has a parent
     * knows only some, and the leader only once mark gray is over. */
    trace_set group;
    uint64_t view;     /* grows whenever the group changes */
    uint64_t features; /* every member has these. They are set with the view. */
    trace_set joins;   /* the paper's join list: traces whose groups to merge with */
    VEC(struct join_offer) offers;
    struct nest nest;
    struct merge merge;
    uint64_t last_merge_id;     /* of the last that it has committed */
    bool awaits_merge_complete; /* it leads, and the other side has yet to commit */

    trace_set failed;      /* group/fault.c. Those in the group are the paper's fault set. */
    trace_set agreed;      /* the members who have reported the same set */
    bool fault_news;       /* the set has yet to be reported, or asked about */
    bool saw_fault;        /* some trace in `failed` has failed, and not merely ended */
    uint64_t highest_view; /* in any fault set that members have reported */
    bool any_past_gray;    /* some member has reported one from a later stage */

    struct group_token token; /* termination/token.c. The newest seen. */
    bool holds_token;
    bool passed_token;     /* or in a nested group, it has echoed and not been opened since */
    uint64_t token_serial; /* of the one that this trace, as leader, has out; zero if none */
    uint64_t tokens_issued;

    struct trace_id exchange_parent; /* sweep/exchange.c */
    uint32_t exchange_acks_awaited;
    bool exchange_engaged;
};

/* Returns the new trace's visit to this node, or NULL if memory is short. */
struct visit *trace_start(struct collector *c);

/* NULL if this node has no such trace, or it has ended. */
struct trace *trace_find(const struct collector *c, struct trace_id id);

void trace_forget_evidence(struct trace *trace);
void trace_forget_nest(struct trace *trace);
void trace_remove(struct collector *c, uint32_t place);
void traces_drop_all(struct collector *c);

struct participant *trace_find_participant(const struct trace *trace, node_id node);

/* Finds or adds. NULL if memory is short. Adding moves the participants. */
struct participant *trace_obtain_participant(struct collector *c, struct trace *trace,
                                             node_id node);

/* Takes note of the nodes that a visit has named in its message. */
void trace_learn_nodes(struct collector *c, struct trace *trace, const struct message *message);

void trace_lose_participant(struct collector *c, struct participant *participant);

/* Whether it has met another trace, or been met. */
bool trace_cooperates(const struct trace *trace);

#endif
