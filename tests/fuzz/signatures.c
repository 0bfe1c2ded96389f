/* The target for signatures. One that is accepted must mean the same when it is spelt afresh. */
#include "fuzz/target.h"
#include "wire/signature.h"

static bool same_span(struct span a, struct span b)
{
    return a.size == b.size && memcmp(a.at, b.at, a.size) == 0;
}

static char *spell(char *end, const struct parameter *parameters, uint32_t count, bool continues)
{
    for (const struct parameter *each = parameters; each < parameters + count; each++) {
        end = stpcpy(end, continues || each > parameters ? "," : "");
        end = mempcpy(end, each->type.at, each->type.size);
        end = stpcpy(end, each->kind == PARAMETER_OBJECT ? "*" : "");
        end = stpcpy(end, each->may_be_nil ? "?" : " ");
        end = mempcpy(end, each->name.at, each->name.size);
    }
    return end;
}

static void require_round_trip(const struct signature *read)
{
    char text[FUZZ_MAX_INPUT + 4 * SIGNATURE_MAX_PARAMETERS];
    const uint32_t total = read->argument_count + read->result_count;
    REQUIRE(total <= SIGNATURE_MAX_PARAMETERS);
    char *end = spell(text, read->parameters, read->argument_count, false);
    end = stpcpy(end, read->returns_status ? "->status" : "->");
    *spell(end, signature_results(read), read->result_count, read->returns_status) = '\0';

    struct signature again;
    REQUIRE(!signature_read(&(const char *){text}, &again));
    REQUIRE(again.argument_count == read->argument_count);
    REQUIRE(again.result_count == read->result_count);
    REQUIRE(again.returns_status == read->returns_status);
    for (uint32_t i = 0; i < total; i++) {
        const struct parameter *a = &again.parameters[i], *b = &read->parameters[i];
        REQUIRE(a->kind == b->kind && a->size == b->size && a->may_be_nil == b->may_be_nil);
        REQUIRE(same_span(a->type, b->type) && same_span(a->name, b->name));
        REQUIRE(signature_is_word(a->type) && (a->size > 0) == (a->kind <= PARAMETER_FLOAT));
    }
}

static bool run_signature(const uint8_t *bytes, size_t size)
{
    char *text = calloc(size + 1, 1);
    REQUIRE(text && size <= FUZZ_MAX_INPUT);
    if (size > 0)
        memcpy(text, bytes, size);
    bool accepted = false;
    for (int only_results = 0; only_results < 2; only_results++) {
        struct signature signature;
        const char *rest = text;
        bool is_good = !(only_results ? signature_read_results : signature_read)(&rest, &signature);
        REQUIRE(rest >= text && rest <= text + strlen(text) && (!is_good || !*rest));
        if (is_good)
            require_round_trip(&signature);
        accepted |= is_good;
    }
    free(text);
    return accepted;
}

static size_t invent_signature(uint64_t *random, uint8_t bytes[FUZZ_MAX_INPUT])
{
    static const char *const parts[] = {"int",    "uint8_t n", "double",   "string? s", "bytes",
                                        "ref?",   "a.b * x",   "status *", "value",     "map m",
                                        "status", "bool?",     "long long"};
    char *end = (char *)bytes;
    uint32_t count = 1 + random_below(random, random_percent(random, 10) ? 20 : 4);
    uint32_t arrow = random_below(random, count + 1);
    for (uint32_t i = 0; i < count; i++) {
        end = stpcpy(end, i == arrow ? " -> " : i > 0 ? ", " : "");
        end = stpcpy(end, parts[random_below(random, sizeof parts / sizeof *parts)]);
    }
    return (size_t)(end - (char *)bytes);
}

const struct fuzz_target signature_target = {"signature", run_signature, invent_signature};
