/* Formatting errors, and logging refusals at a rate that a flood cannot raise. */
#include "net/access/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/map.h"

#define PERIOD_MS 10000

__attribute__((format(printf, 2, 0))) static void format_line(char text[NET_ERROR_SIZE],
                                                              const char *format, va_list arguments)
{
    (void)vsnprintf(text, NET_ERROR_SIZE, format, arguments);
    for (char *at = text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == 0x7f)
            *at = '?';
}

void net_explain(char text[NET_ERROR_SIZE], const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    format_line(text, format, arguments);
    va_end(arguments);
}

void net_warn(struct refusal_log *log, const char *format, ...)
{
    char line[NET_ERROR_SIZE];
    va_list arguments;
    va_start(arguments, format);
    format_line(line, format, arguments);
    va_end(arguments);
    if (log->host->log)
        log->host->log(log->host->context, line);
}

/* One client that keeps retrying must not crowd out the news of others. */
static bool note_if_new(struct refusal_log *log, const char *text)
{
    uint64_t hash = 0;
    while (*text)
        hash = scramble(hash ^ (uint8_t)*text++);
    for (uint32_t i = 0; i < log->logged_count; i++)
        if (log->logged[i] == hash)
            return false;
    log->logged[log->logged_count++] = hash;
    return true;
}

void refusal_log_advance(struct refusal_log *log, uint64_t now)
{
    if (log->logged_count == 0 || now >= log->period_ends) {
        log->period_ends = now + PERIOD_MS;
        log->logged_count = 0;
    }
}

void net_refuse(struct refusal_log *log, const char *format, ...)
{
    log->counters->refusals++;
    if (!log->host->log || log->logged_count == REFUSALS_LOGGED_PER_PERIOD)
        return;

    char what[NET_ERROR_SIZE], line[NET_ERROR_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    if (!note_if_new(log, what))
        return;
    bool last = log->logged_count == REFUSALS_LOGGED_PER_PERIOD;
    net_explain(line, "refused %s%s", what, last ? " (the next refusals are only counted)" : "");
    log->host->log(log->host->context, line);
}
