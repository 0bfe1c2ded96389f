/* The public constructors and accessors of dgc_value, and its encoding. */
#include "runtime/values/value.h"

#include "runtime/libgc/libgc.h"
#include "runtime/support/error.h"

/* The tag holds the type, and above it the length. Pointers are always to the base of an object,
 * since libgc may not honour others. */
enum {
    TYPE_BITS = 8
};

/* What a DGC_INVALID value holds in place of a length. */
enum flaw {
    FLAW_NULL,
    FLAW_TEXT,
    FLAW_SIZE,
    FLAW_MEMORY,
};

static dgc_value tagged(dgc_type type, uint64_t length, void *pointer)
{
    dgc_value value = {.private_tag = length << TYPE_BITS | type};
    value.private_data.pointer = pointer;
    return value;
}

static dgc_value flawed(enum flaw flaw)
{
    return tagged(DGC_INVALID, flaw, NULL);
}

static size_t length_of(dgc_value value)
{
    return (size_t)(value.private_tag >> TYPE_BITS);
}

dgc_status value_check(dgc_value value)
{
    if (dgc_type_of(value) != DGC_INVALID)
        return DGC_OK;
    switch (length_of(value)) {
    case FLAW_NULL:
        return fail(DGC_ERR_INVALID, "a value was made from a NULL pointer");
    case FLAW_TEXT:
        return fail(DGC_ERR_INVALID, "a string is not UTF-8: send it with dgc_bytes");
    case FLAW_SIZE:
        return fail(DGC_ERR_LIMIT, "a value has more than 2^32 - 1 bytes or elements");
    case FLAW_MEMORY:
        return fail(DGC_ERR_NO_MEMORY, "there was no memory for a value");
    default:
        return fail(DGC_ERR_INVALID, "a value is uninitialised");
    }
}

void value_store(dgc_value *place, dgc_value value)
{
    *place = value;
    if (dgc_type_of(value) >= DGC_STRING) /* the types before it hold no pointer */
        note_store(&place->private_data, value.private_data.pointer);
}

/* ---- Constructors ---- */

dgc_value dgc_nil(void)
{
    return tagged(DGC_NIL, 0, NULL);
}

dgc_value dgc_bool(bool truth)
{
    return (dgc_value){DGC_BOOL, {.integer = truth}};
}

dgc_value dgc_int(int64_t number)
{
    return (dgc_value){DGC_INT, {.integer = number}};
}

dgc_value dgc_float(double number)
{
    return (dgc_value){DGC_FLOAT, {.real = number}};
}

dgc_value dgc_reference(dgc_ref *ref)
{
    return tagged(ref ? DGC_REFERENCE : DGC_NIL, 0, ref);
}

static dgc_value copy_bytes(dgc_type type, struct span bytes)
{
    if (bytes.size == 0)
        return tagged(type, 0, "");
    if (!bytes.at)
        return flawed(FLAW_NULL);
    if (bytes.size >= UINT32_MAX)
        return flawed(FLAW_SIZE);
    char *copy = GC_malloc_atomic(bytes.size + 1);
    if (!copy)
        return flawed(FLAW_MEMORY);
    memcpy(copy, bytes.at, bytes.size);
    copy[bytes.size] = '\0';
    return tagged(type, bytes.size, copy);
}

dgc_value dgc_bytes(const void *bytes, size_t size)
{
    return copy_bytes(DGC_BYTES, (struct span){bytes, size});
}

dgc_value dgc_string_n(const char *text, size_t size)
{
    dgc_value string = copy_bytes(DGC_STRING, (struct span){text, size});
    if (dgc_type_of(string) == DGC_STRING && !text_is_valid((struct span){text, size}))
        return flawed(FLAW_TEXT);
    return string;
}

dgc_value dgc_string(const char *text)
{
    return text ? dgc_string_n(text, strlen(text)) : flawed(FLAW_NULL);
}

static size_t element_count(dgc_value container)
{
    return length_of(container) * (dgc_type_of(container) == DGC_MAP ? 2 : 1);
}

/* An array or map of nils. */
static dgc_value new_container(dgc_type type, size_t length)
{
    if (length > UINT32_MAX || length > SIZE_MAX / 2 / sizeof(dgc_value))
        return flawed(FLAW_SIZE);
    dgc_value container = tagged(type, length, NULL);
    if (length == 0)
        return container;
    container.private_data.pointer = GC_malloc(element_count(container) * sizeof(dgc_value));
    return value_items(container) ? container : flawed(FLAW_MEMORY);
}

static dgc_value copy_container(dgc_type type, const dgc_value *elements, size_t length)
{
    if (!elements && length > 0)
        return flawed(FLAW_NULL);
    dgc_value container = new_container(type, length);
    for (size_t i = 0; elements && value_items(container) && i < element_count(container); i++) {
        if (dgc_type_of(elements[i]) == DGC_INVALID)
            return elements[i];
        value_store(&value_items(container)[i], elements[i]);
    }
    return container;
}

dgc_value dgc_array(const dgc_value *items, size_t count)
{
    return copy_container(DGC_ARRAY, items, count);
}

dgc_value dgc_map(const dgc_value *keys_and_values, size_t pairs)
{
    return copy_container(DGC_MAP, keys_and_values, pairs);
}

/* ---- Accessors ---- */

dgc_type dgc_type_of(dgc_value value)
{
    uint8_t type = (uint8_t)value.private_tag;
    return type < DGC_INVALID ? (dgc_type)type : DGC_INVALID;
}

static void *pointer_if(dgc_type type, dgc_value value)
{
    return dgc_type_of(value) == type ? value.private_data.pointer : NULL;
}

bool dgc_as_bool(dgc_value value)
{
    return dgc_type_of(value) == DGC_BOOL && value.private_data.integer;
}

int64_t dgc_as_int(dgc_value value)
{
    return dgc_type_of(value) == DGC_INT ? value.private_data.integer : 0;
}

double dgc_as_float(dgc_value value)
{
    return dgc_type_of(value) == DGC_FLOAT ? value.private_data.real : (double)dgc_as_int(value);
}

const char *dgc_as_string(dgc_value value)
{
    return pointer_if(DGC_STRING, value);
}

const void *dgc_as_bytes(dgc_value value)
{
    return pointer_if(DGC_BYTES, value);
}

dgc_ref *dgc_as_ref(dgc_value value)
{
    return pointer_if(DGC_REFERENCE, value);
}

size_t dgc_length(dgc_value value)
{
    return dgc_type_of(value) == DGC_INVALID ? 0 : length_of(value);
}

dgc_value dgc_item(dgc_value array_or_map, size_t index)
{
    const dgc_value *items = pointer_if(DGC_ARRAY, array_or_map);
    const dgc_value *pairs = pointer_if(DGC_MAP, array_or_map);
    if (index >= length_of(array_or_map))
        return dgc_nil();
    return items ? items[index] : pairs ? pairs[2 * index + 1] : dgc_nil();
}

dgc_value dgc_key(dgc_value map, size_t index)
{
    const dgc_value *pairs = pointer_if(DGC_MAP, map);
    return pairs && index < length_of(map) ? pairs[2 * index] : dgc_nil();
}

dgc_value dgc_get(dgc_value map, const char *key)
{
    const dgc_value *pairs = key ? pointer_if(DGC_MAP, map) : NULL;
    for (size_t i = 0; pairs && i < length_of(map); i++) {
        const char *text = dgc_as_string(pairs[2 * i]);
        if (text && strcmp(text, key) == 0 && strlen(key) == length_of(pairs[2 * i]))
            return pairs[2 * i + 1];
    }
    return dgc_nil();
}

/* ---- The wire ---- */

static struct token token_for(dgc_value value, uint32_t next_reference)
{
    struct span bytes = {value.private_data.pointer, length_of(value)};
    switch (dgc_type_of(value)) {
    case DGC_BOOL:
        return token_of(TOKEN_BOOL, dgc_as_bool(value));
    case DGC_INT:
        return token_of_integer(dgc_as_int(value));
    case DGC_FLOAT:
        return (struct token){.type = TOKEN_FLOAT, .real = dgc_as_float(value)};
    case DGC_STRING:
        return token_of_bytes(TOKEN_STRING, bytes);
    case DGC_BYTES:
        return token_of_bytes(TOKEN_BYTES, bytes);
    case DGC_ARRAY:
        return token_of(TOKEN_ARRAY, length_of(value));
    case DGC_MAP:
        return token_of(TOKEN_MAP, length_of(value));
    case DGC_REFERENCE:
        return token_of(TOKEN_REFERENCE, next_reference);
    default:
        return token_of(TOKEN_NIL, 0);
    }
}

dgc_status value_pack(struct packed *packed, dgc_value value, uint32_t levels)
{
    dgc_status status = value_check(value);
    if (status != DGC_OK)
        return status;
    /* Checked as it grows, since a value that shares its parts can unfold to any size. */
    if (output_size(&packed->output) + length_of(value) > packed->max_bytes + packed->exempt_bytes)
        return fail(DGC_ERR_LIMIT, "the message is larger than max_message_bytes (%zu)",
                    packed->max_bytes);
    struct token token = token_for(value, packed->refs.count);
    token_write(&packed->output, token);
    if (packed->output.failed ||
        (token.type == TOKEN_REFERENCE && !vec_push(&packed->refs, dgc_as_ref(value))))
        return fail_plainly(DGC_ERR_NO_MEMORY);
    if (token.type != TOKEN_ARRAY && token.type != TOKEN_MAP)
        return DGC_OK;
    if (levels == 0)
        return fail(DGC_ERR_LIMIT, "a value is nested deeper than max_nesting");
    for (size_t i = 0; i < element_count(value) && status == DGC_OK; i++)
        status = value_pack(packed, value_items(value)[i], levels - 1);
    return status;
}

static dgc_value unpack_container(dgc_type type, size_t length, struct span *input,
                                  dgc_ref *const *refs)
{
    dgc_value container = new_container(type, length);
    for (size_t i = 0; value_items(container) && i < element_count(container); i++) {
        dgc_value element = value_unpack(input, refs);
        if (dgc_type_of(element) == DGC_INVALID)
            return element;
        value_store(&value_items(container)[i], element);
    }
    return container;
}

dgc_value value_unpack(struct span *input, dgc_ref *const *refs)
{
    struct token token;
    if (!token_read(input, &token))
        return dgc_nil();
    switch (token.type) {
    case TOKEN_BOOL:
        return dgc_bool(token.number);
    case TOKEN_NATURAL:
    case TOKEN_NEGATIVE:
        return dgc_int(token.negative);
    case TOKEN_FLOAT:
        return dgc_float(token.real);
    case TOKEN_STRING:
        return copy_bytes(DGC_STRING, token.bytes);
    case TOKEN_BYTES:
        return copy_bytes(DGC_BYTES, token.bytes);
    case TOKEN_ARRAY:
        return unpack_container(DGC_ARRAY, (size_t)token.number, input, refs);
    case TOKEN_MAP:
        return unpack_container(DGC_MAP, (size_t)token.number, input, refs);
    case TOKEN_REFERENCE:
        return dgc_reference(refs[token.number]);
    default:
        return dgc_nil();
    }
}
