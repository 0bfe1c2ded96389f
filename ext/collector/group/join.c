/* Joins and accepts. A leader is locked from its join message until the merge is over. Joins go
 * only from a younger trace to an older one, and are forwarded only to traces older than the
 * joiner, so locks cannot form a circle. A leader that wants a younger group invites it to join. */
#include "collector/group/join.h"

#include "collector/group/flatten.h"
#include "collector/group/merge.h"
#include "collector/group/nest.h"

/* Reads a join or an accept. The caller frees the group, also if memory is short. */
static bool read_offer(const struct message *message, struct join_offer *offer)
{
    *offer = (struct join_offer){
        .merge_id = message->number, .view = message->words[0], .features = message->features};
    return set_add_all(&offer->group, message->traces, message->trace_count);
}

static void keep_offer(struct collector *c, struct trace *trace, const struct message *join)
{
    struct join_offer offer;
    if (!must(c, read_offer(join, &offer) && vec_push(&trace->offers, offer)))
        vec_free(&offer.group);
}

static void on_accept(struct collector *c, struct trace *trace, const struct message *accept)
{
    if (!is_joining(trace, accept->number)) {
        tell(c, trace, accept->other, MESSAGE(MSG_MERGE_CANCELLED, .number = accept->number));
        return;
    }
    flatten(c, trace);
    struct join_offer terms;
    if (must(c, read_offer(accept, &terms)))
        merge_begin(c, trace, &terms, true);
    vec_free(&terms.group);
}

void join_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    switch (message->type) {
    case MSG_JOIN_REQUEST:
        must(c, set_add_all(&trace->joins, message->traces, message->trace_count));
        break;
    case MSG_JOIN:
        if (message->number != 0)
            keep_offer(c, trace, message);
        break;
    case MSG_JOIN_FORWARDED:
        if (is_joining(trace, message->number)) {
            must(c, set_add(&trace->merge.route, message->traces[0]));
            peer_watch(c, message->traces[0].node);
        }
        break;
    default:
        on_accept(c, trace, message);
    }
}

/* One of the two sides is flat, so the joiner may have been warned off and must not be nested. */
static void forward(struct collector *c, const struct trace *trace, const struct join_offer *offer,
                    struct trace_id to)
{
    struct join_offer flat = *offer;
    flat.features &= ~FEATURE_NESTED_GROUPS;
    tell_offer(c, trace, to, MSG_JOIN, &flat);
    tell(c, trace, offer->group.at[0],
         MESSAGE(MSG_JOIN_FORWARDED, .number = offer->merge_id, ONE_TRACE(to)));
}

static void refuse(struct collector *c, const struct trace *trace, const struct join_offer *offer)
{
    tell(c, trace, offer->group.at[0], MESSAGE(MSG_MERGE_CANCELLED, .number = offer->merge_id));
}

static void invite(struct collector *c, const struct trace *trace, struct trace_id guest)
{
    tell(c, trace, guest, MESSAGE(MSG_JOIN_REQUEST, ONE_TRACE(trace->id)));
}

/* A flat merge takes time in proportion to the group, so taking joiners one at a time is quadratic.
 * Those that have to wait merge with each other meanwhile, and are invited to come back. */
static void pair_up_offers(struct collector *c, struct trace *trace)
{
    while (trace->offers.count >= 2) {
        trace->offers.count -= 2;
        struct join_offer *pair = &trace->offers.at[trace->offers.count];
        bool in_order = is_older(pair[0].group.at[0], pair[1].group.at[0]);
        struct join_offer *older = &pair[!in_order], *younger = &pair[in_order];
        took(c, PATH_JOINERS_PAIRED);
        /* Two offers from one trace mean that it has abandoned one, and we cannot tell which. */
        if (same_trace(older->group.at[0], younger->group.at[0]))
            refuse(c, trace, younger);
        else
            forward(c, trace, younger, older->group.at[0]);
        invite(c, trace, younger->group.at[0]);
        invite(c, trace, older->group.at[0]);
        refuse(c, trace, older);
        vec_free(&pair[0].group);
        vec_free(&pair[1].group);
    }
}

/* The merged group's view and features are settled here, once, and then only copied. */
static void accept_offer(struct collector *c, struct trace *trace, struct join_offer terms)
{
    bool nests = is_nested(trace) && (terms.features & FEATURE_NESTED_GROUPS);
    if (!nests)
        flatten(c, trace);
    terms.view = (terms.view > trace->view ? terms.view : trace->view) + 1;
    terms.features = follows(c, RULE_FEATURES_OF_BOTH_SIDES) ? terms.features & trace->features
                                                             : trace->features;
    if (nests) {
        nest_accept(c, trace, &terms);
        return;
    }
    tell_offer(c, trace, terms.group.at[0], MSG_ACCEPT,
               &(struct join_offer){terms.merge_id, terms.view, terms.features, trace->group});
    merge_begin(c, trace, &terms, false);
}

static void answer_offer(struct collector *c, struct trace *trace, const struct join_offer *offer)
{
    struct trace_id joiner = offer->group.at[0];
    if (trace->stage != STAGE_GRAY || set_has(&trace->group, joiner)) {
        refuse(c, trace, offer);
    } else if (has_parent(trace) && (offer->features & FEATURE_NESTED_GROUPS)) {
        nest_pass_up(c, trace, offer);
    } else if (!is_leader(trace)) {
        forward(c, trace, offer, acting_leader(trace));
    } else {
        accept_offer(c, trace, *offer);
    }
}

static void pursue(struct collector *c, struct trace *trace, struct trace_id target)
{
    if (set_has(&trace->group, target) || set_has(&trace->failed, target))
        return;
    if (is_older(trace->id, target)) {
        invite(c, trace, target);
        return;
    }
    uint64_t id = scramble(c->config.self ^ scramble(++c->last_stamp)) | 1;
    trace->merge.id = id;
    trace->merge.step = MERGE_JOINING;
    must(c, set_add(&trace->merge.route, target));
    tell_offer(c, trace, target, MSG_JOIN,
               &(struct join_offer){id, trace->view, trace->features, trace->group});
}

/* Earlier hops count too: one that has failed may have sent its notice to us, but not the join. */
static bool join_may_be_lost(const struct trace *trace)
{
    VEC_EACH (hop, &trace->merge.route)
        if (set_has(&trace->failed, *hop))
            return true;
    return false;
}

void join_advance(struct collector *c, struct trace *trace)
{
    if (trace->merge.step == MERGE_JOINING && join_may_be_lost(trace)) {
        took(c, PATH_JOIN_ABANDONED);
        merge_forget(trace);
    }
    while (trace->offers.count > 0 && (trace->stage != STAGE_GRAY || in_consensus(trace))) {
        struct join_offer offer = trace->offers.at[--trace->offers.count];
        answer_offer(c, trace, &offer);
        vec_free(&offer.group);
    }

    if (is_nested(trace))
        nest_advance(c, trace);
    else
        pair_up_offers(c, trace);

    if (trace->stage != STAGE_GRAY) {
        trace->joins.count = 0;
    } else if (is_leader(trace)) {
        while (trace->joins.count > 0 && in_consensus(trace))
            pursue(c, trace, trace->joins.at[--trace->joins.count]);
    } else if (trace->joins.count > 0) {
        tell(c, trace, acting_leader(trace), MESSAGE(MSG_JOIN_REQUEST, TRACES(&trace->joins)));
        trace->joins.count = 0;
    }
}
