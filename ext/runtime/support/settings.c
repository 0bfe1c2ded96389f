/* The table of options, and a parser for each kind of value. */
#include "runtime/support/settings.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>

#include "runtime/support/error.h"
#include "wire/record.h"

#define KIB (INT64_C(1) << 10)
#define GIB (INT64_C(1) << 30)

struct option;

/* `source` is what the user called the option. */
typedef dgc_status parser(const struct option *option, const char *source, const char *text,
                          void *setting);

struct option {
    const char *name;
    size_t offset;
    parser *parse;
    const char *fallback;
    int64_t least, most;
};

static dgc_status parse_text(const struct option *option, const char *source, const char *text,
                             void *setting)
{
    (void)option, (void)source;
    *(const char **)setting = text;
    return DGC_OK;
}

/* The word's place in a list that ends with NULL, or -1. */
static int find_word(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], word) == 0)
            return i;
    return -1;
}

static dgc_status parse_switch(const struct option *option, const char *source, const char *text,
                               void *setting)
{
    (void)option;
    static const char *const words[] = {"0", "1", "off", "on", "no", "yes", "false", "true", NULL};
    int place = find_word(words, text);
    if (place < 0)
        return fail(DGC_ERR_INVALID, "%s: \"%s\" is neither 0 nor 1", source, text);
    *(bool *)setting = place % 2 == 1;
    return DGC_OK;
}

static dgc_status parse_level(const struct option *option, const char *source, const char *text,
                              void *setting)
{
    (void)option;
    static const char *const words[] = {"off", "error", "warning", "info", "debug", NULL};
    int place = find_word(words, text);
    if (place < 0)
        return fail(DGC_ERR_INVALID, "%s: \"%s\" is not off, error, warning, info or debug", source,
                    text);
    *(int64_t *)setting = place;
    return DGC_OK;
}

/* Decimal, with K, M or G after it if `scaled`. */
static bool read_number(const struct option *option, const char *text, bool scaled, int64_t *number)
{
    static const char *const units[] = {"", "K", "M", "G", NULL};
    char *end;
    *number = strtoll(text, &end, 10);
    int unit = find_word(units, end);
    return end != text && unit >= 0 && (unit == 0 || scaled) &&
           !__builtin_mul_overflow(*number, INT64_C(1) << 10 * unit, number) &&
           *number >= option->least && *number <= option->most;
}

static dgc_status parse_count(const struct option *option, const char *source, const char *text,
                              void *setting)
{
    if (read_number(option, text, false, setting))
        return DGC_OK;
    return fail(DGC_ERR_INVALID, "%s: \"%s\" is not a whole number from %" PRId64 " to %" PRId64,
                source, text, option->least, option->most);
}

static dgc_status parse_size(const struct option *option, const char *source, const char *text,
                             void *setting)
{
    if (read_number(option, text, true, setting))
        return DGC_OK;
    return fail(DGC_ERR_INVALID, "%s: \"%s\" is not a size from %" PRId64 "K to %" PRId64 "G",
                source, text, option->least / KIB, option->most / GIB);
}

/* Not strtod, whose decimal point depends on the program's locale. */
static dgc_status parse_percent(const struct option *option, const char *source, const char *text,
                                void *setting)
{
    (void)option;
    const char *next = text;
    double percent = 0, place = 1;
    for (; *next >= '0' && *next <= '9'; next++)
        percent = percent * 10 + (*next - '0');
    if (*next == '.' && next[1] != '\0')
        for (next++; *next >= '0' && *next <= '9'; next++)
            percent += (*next - '0') * (place /= 10);
    if (*next != '\0' || percent > 100 || (percent > 0 && percent < 0.001))
        return fail(DGC_ERR_INVALID, "%s: \"%s\" is neither 0 nor a number from 0.001 to 100",
                    source, text);
    *(double *)setting = percent;
    return DGC_OK;
}

#define NAMED(member) #member, offsetof(struct settings, member)

static const struct option known[] = {
    {NAMED(endpoint), parse_text, NULL, 0, 0},
    {NAMED(advertise), parse_text, NULL, 0, 0},
    {NAMED(key_file), parse_text, NULL, 0, 0},
    {NAMED(allowed_keys), parse_text, NULL, 0, 0},
    {NAMED(insecure), parse_switch, "0", 0, 0},
    {NAMED(persistent), parse_switch, "0", 0, 0},
    {NAMED(tracing), parse_switch, "1", 0, 0},
    {NAMED(failure_timeout_ms), parse_count, "60000", 10, INT_MAX},
    {NAMED(call_timeout_ms), parse_count, "-1", -1, INT_MAX},
    {NAMED(lookup_timeout_ms), parse_count, "5000", -1, INT_MAX},
    {NAMED(workers), parse_count, "0", 0, 1024},
    {NAMED(log), parse_level, "off", 0, 0},
    {NAMED(cpu_budget_percent), parse_percent, "2", 0, 0},
    {NAMED(max_message_bytes), parse_size, "64M", KIB, GIB},
    {NAMED(max_queued_bytes), parse_size, "32M", KIB, GIB},
    {NAMED(max_nesting), parse_count, "64", 1, WIRE_MAX_NESTING},
    {NAMED(max_pending_calls), parse_count, "65536", 1, INT_MAX},
    {NAMED(max_call_depth), parse_count, "1000", 1, INT_MAX},
    {NAMED(max_peers), parse_count, "1024", 1, 1000000},
};

enum {
    OPTION_COUNT = sizeof known / sizeof *known,
    VARIABLE_SIZE = 64,
};

struct dgc_options {
    char *values[OPTION_COUNT];
};

static dgc_status apply(const struct option *option, const char *source, const char *text,
                        struct settings *settings)
{
    return option->parse(option, source, text && *text ? text : option->fallback,
                         (char *)settings + option->offset);
}

dgc_options *dgc_options_new(void)
{
    return mem_zeroed(1, sizeof(dgc_options));
}

dgc_status dgc_options_set(dgc_options *options, const char *name, const char *value)
{
    if (!options || !name || !value)
        return fail(DGC_ERR_INVALID, "dgc_options_set was given NULL");
    size_t index = 0;
    while (index < OPTION_COUNT && strcmp(known[index].name, name) != 0)
        index++;
    if (index == OPTION_COUNT)
        return fail(DGC_ERR_INVALID, "there is no option \"%s\"", name);

    struct settings trial;
    dgc_status status = apply(&known[index], name, value, &trial);
    if (status != DGC_OK)
        return status;
    char *copy = mem_copy_string(value);
    if (!copy)
        return fail_plainly(DGC_ERR_NO_MEMORY);
    mem_free(options->values[index]);
    options->values[index] = copy;
    return DGC_OK;
}

void dgc_options_free(dgc_options *options)
{
    for (size_t i = 0; options && i < OPTION_COUNT; i++)
        mem_free(options->values[i]);
    mem_free(options);
}

static void name_variable(const char *name, char variable[VARIABLE_SIZE])
{
    variable = stpcpy(variable, "DGC_");
    for (; *name; name++)
        *variable++ = (char)(*name == '_' ? '_' : *name - 'a' + 'A');
    *variable = '\0';
}

dgc_status settings_load(const dgc_options *options, struct settings *settings)
{
    dgc_status status = DGC_OK;
    for (size_t i = 0; i < OPTION_COUNT && status == DGC_OK; i++) {
        char variable[VARIABLE_SIZE];
        name_variable(known[i].name, variable);
        if (options && options->values[i])
            status = apply(&known[i], known[i].name, options->values[i], settings);
        else
            status = apply(&known[i], variable, secure_getenv(variable), settings);
    }
    return status;
}
