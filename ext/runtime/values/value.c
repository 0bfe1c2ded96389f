/* The public constructors and accessors of dgc_value. */
#include "runtime/values/value.h"

#include "runtime/libgc/libgc.h"
#include "runtime/support/error.h"
#include "wire/record.h"

/* The first word holds the type, and above it the length. Pointers are always to the base of an
 * object, since libgc may not honour others. */
enum {
    TYPE_BITS = 8,
    TYPE_TAGGED = DGC_INVALID + 1, /* points to its parts, and is never shown to the program */
};

enum part {
    PART_TAG,
    PART_DETAIL,
    PART_PLAIN,
};

/* What a DGC_INVALID value holds in place of a length. */
enum flaw {
    FLAW_NULL,
    FLAW_TEXT,
    FLAW_SIZE,
    FLAW_MEMORY,
    FLAW_TAG,
};

static dgc_value made(unsigned type, uint64_t length, void *pointer)
{
    dgc_value value = {.private_tag = length << TYPE_BITS | type};
    value.private_data.pointer = pointer;
    return value;
}

static dgc_value flawed(enum flaw flaw)
{
    return made(DGC_INVALID, flaw, NULL);
}

static size_t length_of(dgc_value value)
{
    return (size_t)(value.private_tag >> TYPE_BITS);
}

bool value_is_tagged(dgc_value value)
{
    return value.private_tag == TYPE_TAGGED;
}

static dgc_value part_of(dgc_value value, enum part part)
{
    return ((const dgc_value *)value.private_data.pointer)[part];
}

/* The plain form, below all tags. */
static dgc_value bare(dgc_value value)
{
    while (value_is_tagged(value))
        value = part_of(value, PART_PLAIN);
    return value;
}

dgc_value *value_items(dgc_value container)
{
    return bare(container).private_data.pointer;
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
    case FLAW_TAG:
        return fail(DGC_ERR_INVALID, "a tag must be UTF-8 of 1 to %d bytes", WIRE_MAX_NAME);
    default:
        return fail(DGC_ERR_INVALID, "a value is uninitialised");
    }
}

void value_store(dgc_value *place, dgc_value value)
{
    *place = value;
    if ((uint8_t)value.private_tag >= DGC_STRING) /* the types before it hold no pointer */
        note_store(&place->private_data, value.private_data.pointer);
}

/* ---- Constructors ---- */

dgc_value dgc_nil(void)
{
    return made(DGC_NIL, 0, NULL);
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
    return made(ref ? DGC_REFERENCE : DGC_NIL, 0, ref);
}

dgc_value value_of_span(dgc_type type, struct span bytes)
{
    if (bytes.size == 0)
        return made(type, 0, "");
    if (!bytes.at)
        return flawed(FLAW_NULL);
    if (bytes.size >= UINT32_MAX)
        return flawed(FLAW_SIZE);
    char *copy = GC_malloc_atomic(bytes.size + 1);
    if (!copy)
        return flawed(FLAW_MEMORY);
    memcpy(copy, bytes.at, bytes.size);
    copy[bytes.size] = '\0';
    return made(type, bytes.size, copy);
}

dgc_value dgc_bytes(const void *bytes, size_t size)
{
    return value_of_span(DGC_BYTES, (struct span){bytes, size});
}

dgc_value dgc_string_n(const char *text, size_t size)
{
    dgc_value string = value_of_span(DGC_STRING, (struct span){text, size});
    if (dgc_type_of(string) == DGC_STRING && !text_is_valid((struct span){text, size}))
        return flawed(FLAW_TEXT);
    return string;
}

dgc_value dgc_string(const char *text)
{
    return text ? dgc_string_n(text, strlen(text)) : flawed(FLAW_NULL);
}

size_t value_item_count(dgc_value container)
{
    return dgc_length(container) * (dgc_type_of(container) == DGC_MAP ? 2 : 1);
}

dgc_value value_of_nils(dgc_type type, size_t length)
{
    if (length > UINT32_MAX || length > SIZE_MAX / 2 / sizeof(dgc_value))
        return flawed(FLAW_SIZE);
    dgc_value container = made(type, length, NULL);
    if (length == 0)
        return container;
    container.private_data.pointer = GC_malloc(value_item_count(container) * sizeof(dgc_value));
    return value_items(container) ? container : flawed(FLAW_MEMORY);
}

static dgc_value copy_container(dgc_type type, const dgc_value *elements, size_t length)
{
    if (!elements && length > 0)
        return flawed(FLAW_NULL);
    dgc_value container = value_of_nils(type, length);
    dgc_value *items = value_items(container);
    const size_t count = elements && items ? value_item_count(container) : 0;
    for (size_t i = 0; i < count; i++) {
        if (dgc_type_of(elements[i]) == DGC_INVALID)
            return elements[i];
        value_store(&items[i], elements[i]);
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

dgc_value value_with_tag(struct span tag, dgc_value plain, dgc_value detail)
{
    if (!wire_is_tag(tag))
        return flawed(FLAW_TAG);
    const dgc_value parts[TAGGED_PARTS] = {
        [PART_TAG] = value_of_span(DGC_STRING, tag), [PART_DETAIL] = detail, [PART_PLAIN] = plain};
    const dgc_value array = dgc_array(parts, TAGGED_PARTS);
    return dgc_type_of(array) == DGC_ARRAY ? made(TYPE_TAGGED, 0, value_items(array)) : array;
}

dgc_value dgc_tagged(const char *tag, dgc_value plain, dgc_value detail)
{
    return tag ? value_with_tag(span_of(tag), plain, detail) : flawed(FLAW_NULL);
}

/* ---- Accessors ---- */

const char *dgc_tag(dgc_value value)
{
    return value_is_tagged(value) ? dgc_as_string(part_of(value, PART_TAG)) : "";
}

dgc_value dgc_tag_detail(dgc_value value)
{
    return value_is_tagged(value) ? part_of(value, PART_DETAIL) : dgc_nil();
}

dgc_value dgc_plain(dgc_value value)
{
    return value_is_tagged(value) ? part_of(value, PART_PLAIN) : value;
}

dgc_type dgc_type_of(dgc_value value)
{
    uint8_t type = (uint8_t)bare(value).private_tag;
    return type < DGC_INVALID ? (dgc_type)type : DGC_INVALID;
}

/* The plain form if it has this type. Otherwise nil, which reads as zero and NULL. */
static dgc_value only(dgc_type type, dgc_value value)
{
    value = bare(value);
    return (uint8_t)value.private_tag == type ? value : (dgc_value){0};
}

bool dgc_as_bool(dgc_value value)
{
    return only(DGC_BOOL, value).private_data.integer;
}

int64_t dgc_as_int(dgc_value value)
{
    return only(DGC_INT, value).private_data.integer;
}

double dgc_as_float(dgc_value value)
{
    return dgc_type_of(value) == DGC_FLOAT ? bare(value).private_data.real
                                           : (double)dgc_as_int(value);
}

const char *dgc_as_string(dgc_value value)
{
    return only(DGC_STRING, value).private_data.pointer;
}

const void *dgc_as_bytes(dgc_value value)
{
    return only(DGC_BYTES, value).private_data.pointer;
}

dgc_ref *dgc_as_ref(dgc_value value)
{
    return only(DGC_REFERENCE, value).private_data.pointer;
}

size_t dgc_length(dgc_value value)
{
    return dgc_type_of(value) == DGC_INVALID ? 0 : length_of(bare(value));
}

dgc_value dgc_item(dgc_value array_or_map, size_t index)
{
    const dgc_value array = only(DGC_ARRAY, array_or_map), map = only(DGC_MAP, array_or_map);
    if (index < length_of(array))
        return value_items(array)[index];
    return index < length_of(map) ? value_items(map)[2 * index + 1] : dgc_nil();
}

dgc_value dgc_key(dgc_value map, size_t index)
{
    map = only(DGC_MAP, map);
    return index < length_of(map) ? value_items(map)[2 * index] : dgc_nil();
}

dgc_value dgc_get(dgc_value map, const char *key)
{
    map = only(DGC_MAP, map);
    const dgc_value *pairs = value_items(map);
    for (size_t i = 0; key && i < length_of(map); i++) {
        const char *text = dgc_as_string(pairs[2 * i]);
        if (text && strcmp(text, key) == 0 && strlen(key) == dgc_length(pairs[2 * i]))
            return pairs[2 * i + 1];
    }
    return dgc_nil();
}
