/* Reads this grammar, with spaces allowed between any two parts:
 *
 *     signature = [list] ["->" [list]]
 *     list      = parameter {"," parameter}
 *     parameter = word ["*"] ["?"] [word] */
#include "wire/signature.h"

/* clang-format off */
#define WORD(literal) {literal, sizeof(literal) - 1}
/* clang-format on */

static const struct parameter types[] = {
    {PARAMETER_SIGNED, sizeof(int), .type = WORD("int")},
    {PARAMETER_SIGNED, sizeof(long), .type = WORD("long")},
    {PARAMETER_STRING, .type = WORD("string")},
    {PARAMETER_REF, .type = WORD("ref")},
    {PARAMETER_BOOL, sizeof(bool), .type = WORD("bool")},
    {PARAMETER_FLOAT, sizeof(double), .type = WORD("double")},
    {PARAMETER_FLOAT, sizeof(float), .type = WORD("float")},
    {PARAMETER_BYTES, .type = WORD("bytes")},
    {PARAMETER_VALUE, .type = WORD("value")},
    {PARAMETER_ARRAY, .type = WORD("array")},
    {PARAMETER_MAP, .type = WORD("map")},
    {PARAMETER_UNSIGNED, sizeof(unsigned), .type = WORD("unsigned")},
    {PARAMETER_UNSIGNED, sizeof(size_t), .type = WORD("size_t")},
    {PARAMETER_SIGNED, 8, .type = WORD("int64_t")},
    {PARAMETER_SIGNED, 4, .type = WORD("int32_t")},
    {PARAMETER_SIGNED, 2, .type = WORD("int16_t")},
    {PARAMETER_SIGNED, 1, .type = WORD("int8_t")},
    {PARAMETER_UNSIGNED, 8, .type = WORD("uint64_t")},
    {PARAMETER_UNSIGNED, 4, .type = WORD("uint32_t")},
    {PARAMETER_UNSIGNED, 2, .type = WORD("uint16_t")},
    {PARAMETER_UNSIGNED, 1, .type = WORD("uint8_t")},
};

static bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_' ||
           c == '.';
}

bool signature_is_word(struct span text)
{
    size_t size = 0;
    while (size < text.size && is_letter(text.at[size]))
        size++;
    return size > 0 && size == text.size;
}

static bool same(struct span a, struct span b)
{
    return a.size == b.size && memcmp(a.at, b.at, a.size) == 0;
}

/* Each of these leaves the text at something that is no space. */
static void skip_spaces(const char **text)
{
    while (**text == ' ')
        ++*text;
}

static bool take(const char **text, char mark)
{
    if (**text != mark)
        return false;
    ++*text;
    skip_spaces(text);
    return true;
}

static struct span take_word(const char **text)
{
    struct span word = {*text, 0};
    while (is_letter(word.at[word.size]))
        word.size++;
    *text += word.size;
    skip_spaces(text);
    return word;
}

/* Or "unsigned long" would pass for an unsigned that is named "long". */
static bool is_keyword(struct span name)
{
    static const struct span keywords[] = {WORD("char"),    WORD("short"),  WORD("int"),
                                           WORD("long"),    WORD("double"), WORD("signed"),
                                           WORD("unsigned")};
    for (size_t i = 0; name.size > 0 && i < sizeof keywords / sizeof *keywords; i++)
        if (same(name, keywords[i]))
            return true;
    return false;
}

static const struct parameter *find_type(struct span word)
{
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        if (same(word, types[i].type))
            return &types[i];
    return NULL;
}

static const char *read_parameter(const char **text, struct parameter *parameter)
{
    static const struct parameter object = {.kind = PARAMETER_OBJECT};
    const char *rest = *text;
    const struct span word = take_word(&rest);
    const struct parameter *type = take(&rest, '*') ? &object : find_type(word);
    if (word.size == 0 || !type)
        return "a type is needed";
    *parameter = *type;
    parameter->type = word;
    parameter->may_be_nil = take(&rest, '?');
    if (parameter->may_be_nil && (type->kind < PARAMETER_STRING || type->kind > PARAMETER_OBJECT))
        return "only a pointer can be NULL";
    parameter->name = take_word(&rest);
    if (is_keyword(parameter->name))
        return "a type must be one word, such as uint64_t";
    *text = rest;
    return NULL;
}

static const char *read_list(const char **text, struct signature *signature, uint32_t *count)
{
    do {
        uint32_t place = signature->argument_count + signature->result_count;
        const char *flaw = place < SIGNATURE_MAX_PARAMETERS
                               ? read_parameter(text, &signature->parameters[place])
                               : "there are more than 16 arguments and results";
        if (flaw)
            return flaw;
        ++*count;
    } while (take(text, ','));
    return NULL;
}

static const char *read_results(const char **text, struct signature *signature)
{
    const char *rest = *text;
    signature->returns_status =
        same(take_word(&rest), (struct span)WORD("status")) && (!*rest || take(&rest, ','));
    bool has_list = signature->returns_status ? *rest || strchr(*text, ',') : **text != '\0';
    if (signature->returns_status)
        *text = rest;
    const char *flaw = has_list ? read_list(text, signature, &signature->result_count) : NULL;
    return flaw ? flaw : **text ? "a comma or the end is needed" : NULL;
}

static void begin(const char **text, struct signature *signature)
{
    signature->argument_count = signature->result_count = 0;
    signature->returns_status = false;
    skip_spaces(text);
}

const char *signature_read(const char **text, struct signature *signature)
{
    begin(text, signature);
    const char *flaw =
        **text && **text != '-' ? read_list(text, signature, &signature->argument_count) : NULL;
    if (flaw || !**text)
        return flaw;
    if (strncmp(*text, "->", 2) != 0)
        return "a comma, an arrow or the end is needed";
    *text += 2;
    skip_spaces(text);
    return read_results(text, signature);
}

const char *signature_read_results(const char **text, struct signature *signature)
{
    begin(text, signature);
    return read_results(text, signature);
}
