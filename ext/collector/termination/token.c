/* The leader sends the token through all members, oldest first, and each passes it on when its own
 * part of the stage is over. A token is good for one view and one stage, so a merge or a fault has
 * it regenerated. */
#include "collector/termination/token.h"

#include "collector/black/back_trace.h"
#include "collector/gray/suspects.h"
#include "collector/gray/tree.h"
#include "collector/group/encounter.h"
#include "collector/termination/stage.h"
#include "collector/verdict/verdict.h"

/* What the token gathers from the members. The numbers are on the wire. */
enum token_flag {
    TOKEN_ANY_SUSPECT = 1, /* some suspect is not seen to be held from outside */
    TOKEN_SECOND_LAP = 2,
    TOKEN_ANY_LIVE = 4,
    TOKEN_ANY_GARBAGE = 8,
};

static bool is_newer(const struct group_token *a, const struct group_token *b)
{
    if (a->view != b->view)
        return a->view > b->view;
    return a->stage != b->stage ? a->stage > b->stage : a->serial > b->serial;
}

static void take(struct trace *trace, struct group_token token)
{
    trace->token = token;
    trace->holds_token = trace->stirred = true;
}

static bool is_current(const struct trace *trace, const struct group_token *token)
{
    return token->view == trace->view && token->stage == trace->stage &&
           same_trace(token->leader, trace->group.at[0]) && in_consensus(trace);
}

static enum stage stage_after_confirm(struct collector *c, const struct trace *trace,
                                      uint64_t flags)
{
    if (trace->group.count == 1)
        return STAGE_SWEEP;
    bool is_mixed = (flags & TOKEN_ANY_LIVE) && (flags & TOKEN_ANY_GARBAGE);
    took(c, is_mixed                    ? PATH_GROUP_MIXED
            : flags & TOKEN_ANY_GARBAGE ? PATH_GROUP_ALL_GARBAGE
                                        : PATH_GROUP_ALL_LIVE);
    return is_mixed ? STAGE_EXCHANGE : STAGE_SWEEP;
}

static void issue(struct trace *trace, uint64_t flags)
{
    trace->token_serial = ++trace->tokens_issued;
    take(trace,
         (struct group_token){trace->id, trace->view, trace->stage, trace->token_serial, flags});
}

/* A member may pass the token before the others have coloured its holders. So it takes a second lap
 * to be sure that all suspects are held. */
static void finish_gray(struct collector *c, struct trace *trace, uint64_t flags)
{
    if (flags & TOKEN_ANY_SUSPECT) {
        stage_announce(c, trace, STAGE_BLACK);
    } else if (trace->group.count > 1 && !(flags & TOKEN_SECOND_LAP)) {
        issue(trace, TOKEN_SECOND_LAP);
    } else {
        took(c, PATH_BLACK_SKIPPED);
        stage_announce(c, trace, STAGE_SWEEP);
    }
}

static void on_return(struct collector *c, struct trace *trace, const struct group_token *token)
{
    if (token->serial != trace->token_serial || token->serial == 0)
        return;
    trace->token_serial = 0;
    if (!is_current(trace, token))
        return;
    if (trace->stage == STAGE_GRAY)
        finish_gray(c, trace, token->flags);
    else if (trace->stage == STAGE_BLACK)
        stage_announce(c, trace, STAGE_CONFIRM);
    else
        stage_announce(c, trace, stage_after_confirm(c, trace, token->flags));
}

void token_receive(struct collector *c, struct trace *trace, const struct message *message)
{
    struct group_token token = {message->traces[0], message->number, message->words[0],
                                message->words[1], message->words[2]};
    if (same_trace(token.leader, trace->id))
        on_return(c, trace, &token);
    else if (is_newer(&token, &trace->token))
        take(trace, token); /* it may arrive before its view or stage is announced */
}

static void pass(struct collector *c, struct trace *trace)
{
    const struct group_token *token = &trace->token;
    trace->holds_token = false;
    trace->passed_token = true;
    if (trace->group.count == 1) {
        on_return(c, trace, token);
        return;
    }
    uint32_t next = (set_place(&trace->group, trace->id) + 1) % trace->group.count;
    tell(c, trace, trace->group.at[next],
         MESSAGE(MSG_TOKEN, .number = token->view, ONE_TRACE(token->leader),
                 WORDS(token->stage, token->serial, token->flags)));
}

static bool is_done(const struct trace *trace)
{
    return trace->stage == STAGE_GRAY ? tree_is_quiet(trace) && encounters_are_resolved(trace)
                                      : back_trace_is_done(trace);
}

static uint64_t findings(const struct collector *c, const struct trace *trace)
{
    if (trace->stage == STAGE_GRAY)
        return suspects_may_be_garbage(c, trace) ? TOKEN_ANY_SUSPECT : 0;
    if (trace->stage == STAGE_BLACK)
        return 0;
    return (trace->verdict->any_live ? TOKEN_ANY_LIVE : 0) |
           (verdict_any_garbage(trace->verdict) ? TOKEN_ANY_GARBAGE : 0);
}

void token_advance(struct collector *c, struct trace *trace)
{
    if (trace->stage > STAGE_CONFIRM || !in_consensus(trace))
        return;
    if (is_leader(trace) && trace->token_serial == 0)
        issue(trace, 0);
    if (!trace->holds_token || !is_current(trace, &trace->token))
        return;
    if (trace->passed_token) {
        /* The token has come round again. What was put off since its last pass goes first. */
        trace->passed_token = false;
        trace->stirred = true;
        return;
    }
    if (!is_done(trace))
        return;
    trace->token.flags |= findings(c, trace);
    pass(c, trace);
}
