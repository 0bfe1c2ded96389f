/* The leader of a flat group sends the token through all members, oldest first, and each passes it
 * on when its own part of the stage is over. A token is good for one view and one stage, so a merge
 * or a fault has it regenerated. */
#include "collector/termination/token.h"

#include "collector/termination/stage.h"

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

static void issue(struct trace *trace, uint64_t flags)
{
    trace->token_serial = ++trace->tokens_issued;
    take(trace,
         (struct group_token){trace->id, trace->view, trace->stage, trace->token_serial, flags});
}

static void on_return(struct collector *c, struct trace *trace, const struct group_token *token)
{
    if (token->serial != trace->token_serial || token->serial == 0)
        return;
    trace->token_serial = 0;
    if (!is_current(trace, token))
        return;
    if (stage_needs_second_lap(trace, token->flags))
        issue(trace, FLAG_SECOND_LAP);
    else
        stage_conclude(c, trace, token->flags);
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

void token_advance(struct collector *c, struct trace *trace)
{
    if (is_nested(trace) || trace->stage > STAGE_CONFIRM || !in_consensus(trace))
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
    if (!stage_is_done(trace))
        return;
    trace->token.flags |= stage_findings(c, trace);
    pass(c, trace);
}
