/* The table of options, and the parsing of their values. */
#include "runtime/support/settings.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>

#include "runtime/support/error.h"
#include "wire/record.h"

#define KIB (INT64_C(1) << 10)
#define GIB (INT64_C(1) << 30)

struct option {
    const char *name;
    size_t offset;
    enum {
        TEXT,
        SWITCH,
        LEVEL,
        REENTRY,
        COUNT,
        SIZE,
        PERCENT
    } kind;
    const char *fallback;
    int64_t least, most; /* of a count or a size */
};

#define NAMED(member) #member, offsetof(struct settings, member)

static const struct option known[] = {
    {NAMED(endpoint), TEXT, NULL, 0, 0},
    {NAMED(advertise), TEXT, NULL, 0, 0},
    {NAMED(key_file), TEXT, NULL, 0, 0},
    {NAMED(allowed_keys), TEXT, NULL, 0, 0},
    {NAMED(insecure), SWITCH, "0", 0, 0},
    {NAMED(persistent), SWITCH, "0", 0, 0},
    {NAMED(tracing), SWITCH, "1", 0, 0},
    {NAMED(failure_timeout_ms), COUNT, "60000", 10, INT_MAX},
    {NAMED(call_timeout_ms), COUNT, "-1", -1, INT_MAX},
    {NAMED(lookup_timeout_ms), COUNT, "5000", -1, INT_MAX},
    {NAMED(workers), COUNT, "0", 0, 1024},
    {NAMED(reentry), REENTRY, "any", 0, 0},
    {NAMED(log), LEVEL, "off", 0, 0},
    {NAMED(cpu_budget_percent), PERCENT, "2", 0, 0},
    {NAMED(max_message_bytes), SIZE, "64M", KIB, GIB},
    {NAMED(max_queued_bytes), SIZE, "32M", KIB, GIB},
    {NAMED(max_nesting), COUNT, "64", 1, WIRE_MAX_NESTING},
    {NAMED(max_pending_calls), COUNT, "65536", 1, INT_MAX},
    {NAMED(max_call_depth), COUNT, "1000", 1, INT_MAX},
    {NAMED(max_peers), COUNT, "1024", 1, 1000000},
};

enum {
    OPTION_COUNT = sizeof known / sizeof *known,
    VARIABLE_SIZE = 64,
};

struct dgc_options {
    char *values[OPTION_COUNT];
};

/* The word's place in a list that ends with NULL, or -1. */
static int find_word(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], word) == 0)
            return i;
    return -1;
}

/* Decimal. A size may have K, M or G after it. */
static bool read_number(const struct option *option, const char *text, int64_t *number)
{
    static const char *const units[] = {"", "K", "M", "G", NULL};
    char *end;
    *number = strtoll(text, &end, 10);
    int unit = find_word(units, end);
    return end != text && unit >= 0 && (unit == 0 || option->kind == SIZE) &&
           !__builtin_mul_overflow(*number, INT64_C(1) << 10 * unit, number) &&
           *number >= option->least && *number <= option->most;
}

/* Not strtod, whose decimal point depends on the program's locale. */
static bool read_percent(const char *text, double *percent)
{
    for (*percent = 0; *text >= '0' && *text <= '9'; text++)
        *percent = *percent * 10 + (*text - '0');
    double place = 1;
    if (*text == '.' && text[1] != '\0')
        for (text++; *text >= '0' && *text <= '9'; text++)
            *percent += (*text - '0') * (place /= 10);
    return *text == '\0' && *percent <= 100 && (*percent == 0 || *percent >= 0.001);
}

/* Within apply. `flaw` is a format that says what the text is, if it does not hold. */
#define REQUIRE(holds, flaw, ...)                                                                  \
    ((holds) ? DGC_OK : fail(DGC_ERR_INVALID, "%s: \"%s\" is " flaw, source, text, ##__VA_ARGS__))

/* `source` is what the user called the option. On failure the setting holds nothing of use. */
static dgc_status apply(const struct option *option, const char *source, const char *text,
                        struct settings *settings)
{
    static const char *const truths[] = {"0", "1", "off", "on", "no", "yes", "false", "true", NULL};
    static const char *const levels[] = {"off", "error", "warning", "info", "debug", NULL};
    static const char *const reentries[] = {"any", "chain", NULL};
    void *setting = (char *)settings + option->offset;
    text = text && *text ? text : option->fallback;
    switch (option->kind) {
    case SWITCH:
        *(bool *)setting = find_word(truths, text) % 2 == 1;
        return REQUIRE(find_word(truths, text) >= 0, "neither 0 nor 1");
    case LEVEL:
        *(int64_t *)setting = find_word(levels, text);
        return REQUIRE(*(int64_t *)setting >= 0, "not off, error, warning, info or debug");
    case REENTRY:
        *(int64_t *)setting = find_word(reentries, text);
        return REQUIRE(*(int64_t *)setting >= 0, "neither any nor chain");
    case COUNT:
        return REQUIRE(read_number(option, text, setting),
                       "not a whole number from %" PRId64 " to %" PRId64, option->least,
                       option->most);
    case SIZE:
        return REQUIRE(read_number(option, text, setting),
                       "not a size from %" PRId64 "K to %" PRId64 "G", option->least / KIB,
                       option->most / GIB);
    case PERCENT:
        return REQUIRE(read_percent(text, setting), "neither 0 nor a number from 0.001 to 100");
    default:
        *(const char **)setting = text;
        return DGC_OK;
    }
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
        const char *given = options ? options->values[i] : NULL;
        status = given ? apply(&known[i], known[i].name, given, settings)
                       : apply(&known[i], variable, secure_getenv(variable), settings);
    }
    return status;
}
