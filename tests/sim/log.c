/* The event log of a replay. n3 is a node, o7 an object, and t5@n3 a trace that n3 started. */
#include <inttypes.h>
#include <stdarg.h>

#include "sim/world.h"

enum {
    MOST_WORDS_SHOWN = 12
};

static void begin_line(const struct world *w, uint32_t node)
{
    (void)fprintf(w->config.log, "%6" PRIu64 " n%u ", w->tally.steps, node);
}

void log_event(const struct world *w, uint32_t node, const char *format, ...)
{
    if (!w->config.log)
        return;
    begin_line(w, node);
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(w->config.log, format, arguments);
    va_end(arguments);
    (void)fputc('\n', w->config.log);
}

static void put_trace(const struct world *w, const char *label, struct trace_id trace)
{
    if (trace.node != NO_NODE)
        (void)fprintf(w->config.log, "%st%" PRIu64 "@n%u", label, trace.serial,
                      map_get(&w->node_numbers, trace.node));
}

static bool lists_nodes(uint32_t type)
{
    return type == MSG_MARK_GRAY_ACK || type == MSG_REPARENT || type == MSG_QUIET ||
           type == MSG_ENLIST || type == MSG_BLACKEN_ACK;
}

static void put_node(const struct world *w, const char *label, struct trace_id node)
{
    static const char *const involvements[] = {
        [NODE_REACHED] = "reached", [NODE_COLOURED] = "coloured", [NODE_SUSPECTED] = "suspected"};
    (void)fprintf(w->config.log, "%sn%u:%s", label, map_get(&w->node_numbers, node.node),
                  involvements[node.serial]);
}

static void put_word(const struct world *w, const char *label, uint64_t word)
{
    uint32_t node = map_get(&w->node_numbers, word);
    if (node != MAP_ABSENT)
        (void)fprintf(w->config.log, "%sn%u", label, node);
    else
        (void)fprintf(w->config.log, word >> 32 ? "%s%#" PRIx64 : "%s%" PRIu64, label, word);
}

void log_message(const struct world *w, uint32_t node, const char *verb, uint32_t peer,
                 const struct message *message)
{
    if (!w->config.log)
        return;
    begin_line(w, node);
    (void)fprintf(w->config.log, "%s n%u: %s", verb, peer, message_name(message->type));
    put_trace(w, " ", message->trace);
    put_trace(w, " other=", message->other);
    if (message->number != 0)
        put_word(w, " number=", message->number);
    if (message->features != 0)
        put_word(w, " features=", message->features);
    for (uint32_t i = 0; i < message->trace_count; i++) {
        if (lists_nodes(message->type))
            put_node(w, i == 0 ? " nodes=" : ",", message->traces[i]);
        else
            put_trace(w, i == 0 ? " traces=" : ",", message->traces[i]);
    }
    for (uint32_t i = 0; i < message->word_count && i < MOST_WORDS_SHOWN; i++)
        put_word(w, i == 0 ? " words=" : ",", message->words[i]);
    (void)fputs(message->word_count > MOST_WORDS_SHOWN ? ",...\n" : "\n", w->config.log);
}

const char *path_name(enum path path)
{
    static const char *const names[] = {
#define X(name) #name,
        COLLECTOR_PATHS(X)
#undef X
    };
    return names[path];
}
