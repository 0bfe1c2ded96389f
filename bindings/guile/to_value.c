/* Makes values from Scheme data. */
#include "guile/convert.h"

#include <stdlib.h>

/* No copy has room for more elements than this. */
enum {
    MAX_ELEMENTS = 1 << 26
};

static dgc_value from_string(struct copy *copy, SCM string)
{
    size_t size;
    char *utf8 = scm_to_utf8_stringn(string, &size);
    dgc_value value = copy_text(copy, utf8, size);
    free(utf8);
    return value;
}

static dgc_value from_text(struct copy *copy, enum tag tag, SCM string)
{
    return copy_tag(copy, tag, from_string(copy, string), dgc_nil());
}

static dgc_value from_two(struct copy *copy, SCM first, SCM second)
{
    return copy_two(copy, value_from_scheme(copy, first), value_from_scheme(copy, second));
}

static dgc_value from_number(struct copy *copy, SCM number)
{
    if (scm_is_signed_integer(number, INT64_MIN, INT64_MAX))
        return dgc_int(scm_to_int64(number));
    if (scm_is_exact_integer(number))
        return from_text(copy, TAG_INTEGER, scm_number_to_string(number, SCM_UNDEFINED));
    if (scm_is_exact(number))
        return copy_tag(copy, TAG_RATIO, dgc_float(scm_to_double(number)),
                        from_two(copy, scm_numerator(number), scm_denominator(number)));
    if (!scm_is_real(number))
        return copy_tag(copy, TAG_COMPLEX,
                        from_two(copy, scm_real_part(number), scm_imag_part(number)), dgc_nil());
    return dgc_float(scm_to_double(number));
}

/* ---- Lists ---- */

struct spine {
    size_t pairs;
    bool is_dotted, is_circular;
};

/* A list that ends in #nil is not `equal?` to one that ends in (), so as native data it is dotted.
 */
static struct spine measure(SCM list)
{
    struct spine spine = {0};
    for (SCM slow = list; scm_is_pair(list) && !spine.is_circular;) {
        list = SCM_CDR(list);
        if (++spine.pairs % 2 == 0 && scm_is_pair(slow))
            slow = SCM_CDR(slow);
        spine.is_circular = scm_is_eq(list, slow);
    }
    spine.is_dotted = data_is_native() ? !scm_is_eq(list, SCM_EOL) : !scm_is_null(list);
    return spine;
}

/* Of a proper list. The search is bounded, since its elements may all be one long list. */
static bool is_alist(SCM list)
{
    bool has_dotted = false;
    for (size_t walked = 0; scm_is_pair(list); list = SCM_CDR(list)) {
        if (!scm_is_pair(SCM_CAR(list)) || walked > MAX_ELEMENTS)
            return false;
        const struct spine entry = has_dotted ? (struct spine){0} : measure(SCM_CAR(list));
        has_dotted |= entry.is_dotted;
        walked += entry.pairs;
    }
    return has_dotted;
}

/* The loops check each pair again, as another thread may be changing the list. */
static dgc_value from_entries(struct copy *copy, SCM entries, size_t pairs)
{
    size_t count = 0;
    dgc_value *items = copy_open(copy, 2 * pairs);
    for (; copy->status == DGC_OK && count < 2 * pairs && scm_is_pair(entries);
         entries = SCM_CDR(entries)) {
        SCM entry = SCM_CAR(entries);
        if (!scm_is_pair(entry))
            break;
        items[count++] = value_from_scheme(copy, SCM_CAR(entry));
        items[count++] = value_from_scheme(copy, SCM_CDR(entry));
    }
    return copy_close(copy, DGC_MAP, items, count);
}

static dgc_value from_elements(struct copy *copy, SCM list, struct spine spine)
{
    size_t count = 0;
    dgc_value *items = copy_open(copy, spine.pairs + spine.is_dotted);
    for (; copy->status == DGC_OK && count < spine.pairs && scm_is_pair(list); list = SCM_CDR(list))
        items[count++] = value_from_scheme(copy, SCM_CAR(list));
    if (copy->status == DGC_OK && spine.is_dotted)
        items[count++] = value_from_scheme(copy, list);
    return copy_close(copy, DGC_ARRAY, items, count);
}

static dgc_value from_list(struct copy *copy, SCM list)
{
    const struct spine spine = measure(list);
    if (spine.is_circular)
        return copy_refuse(copy, "a circular list");
    if (spine.is_dotted)
        return copy_tag(copy, TAG_DOTTED, from_elements(copy, list, spine), dgc_nil());
    if (is_alist(list))
        return copy_tag(copy, TAG_ALIST, from_entries(copy, list, spine.pairs), dgc_nil());
    return from_elements(copy, list, spine);
}

static dgc_value from_results(struct copy *copy, SCM results)
{
    if (scm_is_null(results))
        return copy_tag(copy, TAG_VALUES, dgc_nil(), dgc_nil());
    const dgc_value first = value_from_scheme(copy, SCM_CAR(results));
    if (!tag_is_used(TAG_VALUES))
        return first;
    SCM others = SCM_CDR(results);
    return copy_tag(copy, TAG_VALUES, first, from_elements(copy, others, measure(others)));
}

/* ---- Vectors, arrays and tables ---- */

static dgc_value from_vector(struct copy *copy, SCM vector)
{
    size_t count = scm_c_vector_length(vector);
    dgc_value *items = copy_open(copy, count);
    for (size_t i = 0; i < count && copy->status == DGC_OK; i++)
        items[i] = value_from_scheme(copy, scm_c_vector_ref(vector, i));
    return copy_tag(copy, TAG_VECTOR, copy_close(copy, DGC_ARRAY, items, count), dgc_nil());
}

/* To other languages it is a vector of its elements, row by row. */
static dgc_value from_array(struct copy *copy, SCM array)
{
    SCM parts = scm_call_1(hook(TAKE_ARRAY_APART), array);
    const dgc_value elements = from_vector(copy, SCM_CAR(parts));
    return copy_tag_as(copy, ARRAY_TAG, elements, value_from_scheme(copy, SCM_CDR(parts)));
}

static SCM prepend_entry(void *unused, SCM key, SCM value, SCM entries)
{
    (void)unused;
    return scm_acons(key, value, entries);
}

static dgc_value from_table(struct copy *copy, SCM table)
{
    SCM entries = scm_internal_hash_fold(prepend_entry, NULL, SCM_EOL, table);
    return from_entries(copy, entries, measure(entries).pairs);
}

/* The other uniform vectors are bytevectors too, but their bytes depend on the machine. */
static bool is_bytes(SCM object)
{
    if (!scm_is_bytevector(object))
        return false;
    scm_t_array_handle handle;
    scm_array_get_handle(object, &handle);
    scm_t_array_element_type type = handle.element_type;
    scm_array_handle_release(&handle);
    return type == SCM_ARRAY_ELEMENT_TYPE_VU8 || type == SCM_ARRAY_ELEMENT_TYPE_U8;
}

static bool is_copied(SCM container)
{
    return scm_is_false(scm_call_1(hook(IS_SHARED), container));
}

dgc_value value_from_scheme(struct copy *copy, SCM object)
{
    const bool is_native = data_is_native();
    if (is_native && scm_is_eq(object, SCM_UNSPECIFIED))
        return copy_tag_as(copy, UNSPECIFIED_TAG, dgc_nil(), dgc_nil());
    if (scm_is_eq(object, SCM_ELISP_NIL) || scm_is_eq(object, SCM_UNSPECIFIED))
        return dgc_nil();
    if (scm_is_bool(object))
        return dgc_bool(scm_is_true(object));
    if (scm_is_number(object))
        return from_number(copy, object);
    if (scm_is_string(object))
        return from_string(copy, object);
    if (scm_is_symbol(object))
        return from_text(copy, TAG_SYMBOL, scm_symbol_to_string(object));
    if (scm_is_keyword(object))
        return from_text(copy, TAG_KEYWORD, scm_symbol_to_string(scm_keyword_to_symbol(object)));
    if (SCM_CHARP(object))
        return from_text(copy, TAG_CHAR, scm_c_make_string(1, object));
    if (scm_is_null(object) || scm_is_pair(object))
        return from_list(copy, object);
    if (SCM_SMOB_PREDICATE(remote_tag, object))
        return dgc_reference((dgc_ref *)SCM_SMOB_DATA(object));
    if (SCM_SMOB_PREDICATE(results_tag, object))
        return from_results(copy, SCM_SMOB_OBJECT(object));
    if (SCM_SMOB_PREDICATE(items_tag, object))
        return from_elements(copy, SCM_SMOB_OBJECT(object), measure(SCM_SMOB_OBJECT(object)));
    if (is_native && SCM_EOF_OBJECT_P(object))
        return copy_tag(copy, TAG_EOF, dgc_nil(), dgc_nil());
    if (is_bytes(object))
        return copy_bytes(copy, SCM_BYTEVECTOR_CONTENTS(object), SCM_BYTEVECTOR_LENGTH(object));
    if (scm_is_vector(object) && is_copied(object))
        return from_vector(copy, object);
    if (is_native && scm_is_array(object) && is_copied(object))
        return from_array(copy, object);
    /* A weak table is not one of these: reading it would need the barrier. */
    if (SCM_HASHTABLE_P(object) && is_copied(object))
        return from_table(copy, object);
    return copy_export(copy, SCM_UNPACK_POINTER(object), run_scheme_handler);
}
