/* Numbers in binary: raw, or in NumPy's .npy format. */
#include "proto/request/definition_reader.h"

#include <endian.h>
#include <math.h>

_Static_assert(BYTE_ORDER == LITTLE_ENDIAN, "little-endian numbers are copied as they come");

/* ---- Types ---- */

typedef struct number_type {
    const char *name;
    char kind; /* NumPy's letter */
    unsigned char size;
    bool big_endian;
} number_type;

/* clang-format off */
static const number_type types[] = {
    {"float64", 'f', 8, false}, {"float32", 'f', 4, false}, {"float16", 'f', 2, false},
    {"int64", 'i', 8, false}, {"int32", 'i', 4, false}, {"int16", 'i', 2, false},
    {"int8", 'i', 1, false}, {"uint64", 'u', 8, false}, {"uint32", 'u', 4, false},
    {"uint16", 'u', 2, false}, {"uint8", 'u', 1, false}, {"bool", 'b', 1, false},
};
/* clang-format on */

/* Takes a name, or NumPy's code with its byte order, such as ">f8". */
static bool find_type(span name, number_type *out)
{
    bool is_code = name.size == 3 && name.text[0] && strchr("<>|=", name.text[0]);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        *out = types[i];
        out->big_endian = is_code && name.text[0] == '>';
        if (is_code ? name.text[1] == out->kind && name.text[2] == '0' + out->size
                    : span_is_any_case(name, out->name))
            return true;
    }
    return false;
}

/* IEEE 754 binary16 has a sign, 5 bits of exponent and 10 of fraction. */
static double from_float16(uint64_t bits)
{
    int exponent = (int)(bits >> 10 & 0x1F);
    double fraction = (double)(bits & 0x3FF);
    double magnitude = exponent == 0x1F ? (fraction > 0 ? NAN : INFINITY)
                       : exponent == 0  ? ldexp(fraction, -24)
                                        : ldexp(fraction + 1024, exponent - 25);
    return bits & 0x8000 ? -magnitude : magnitude;
}

static inline uint64_t load_bits(const char *at, size_t size)
{
    uint64_t bits = 0;
    switch (size) { /* a copy of constant size is one instruction */
    case 8: memcpy(&bits, at, 8); break;
    case 4: memcpy(&bits, at, 4); break;
    default: memcpy(&bits, at, size);
    }
    return bits;
}

static inline double load(const char *at, number_type type)
{
    union {
        uint64_t bits;
        double float64;
        float float32;
    } number = {load_bits(at, type.size)};
    int unused_bits = 64 - 8 * type.size;
    if (type.big_endian) number.bits = __builtin_bswap64(number.bits) >> unused_bits;
    if (type.kind == 'i') return (double)((int64_t)(number.bits << unused_bits) >> unused_bits);
    if (type.kind != 'f') return (double)number.bits;
    return type.size == 8   ? number.float64
           : type.size == 4 ? number.float32
                            : from_float16(number.bits);
}

/* ---- The .npy format (NumPy Enhancement Proposal 1) ---- */

typedef struct array {
    number_type type;
    size_t rows, columns;
    bool by_column; /* Fortran's order */
    span data;
} array;

/* The header is a Python dict. This gives the text of a value, up to the first of `closers`. */
static span npy_value(span header, const char *key, const char *closers)
{
    const char *end = header.text + header.size;
    const char *at = memmem(header.text, header.size, key, strlen(key));
    if (!at) return span_of("");
    for (at += strlen(key); at < end && strchr("'\": (", *at);) at++;
    const char *stop = at;
    while (stop < end && !strchr(closers, *stop)) stop++;
    return span_between(at, stop);
}

/* The first length is the rows and the second the columns. Any further one must be 1. */
static bool read_shape(array *out, span shape)
{
    size_t lengths[3] = {1, 1, 1}, axis = 0;
    for (size_t i = 0; i < shape.size; i++) {
        if (!is_digit(shape.text[i])) continue;
        size_t *length = &lengths[size_min(axis++, 2)];
        for (*length = 0; i < shape.size && is_digit(shape.text[i]); i++)
            *length = size_min(*length * 10 + (size_t)(shape.text[i] - '0'), SIZE_MAX / 16);
        if (lengths[2] != 1) return false;
    }
    out->rows = lengths[0];
    out->columns = lengths[1];
    return out->columns > 0;
}

static bool open_npy(array *out, span bytes, problem *why)
{
    size_t start = bytes.size > 6 && bytes.text[6] == 1 ? 10 : 12;
    size_t size = bytes.size < start ? 0 : load_bits(bytes.text + 8, start - 8);
    if (bytes.size < start + size)
        return FAIL(why, PROBLEM_BAD_TABLE, "the .npy file ends within its header; send all of it");
    span header = {bytes.text + start, size};
    span type = npy_value(header, "descr", "'\""), shape = npy_value(header, "shape", ")");
    out->data = span_between(header.text + size, bytes.text + bytes.size);
    out->by_column = span_is(npy_value(header, "fortran_order", ", }"), "True");
    if (!find_type(type, &out->type))
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "the .npy file does not hold plain real numbers; save array.astype(float)");
    if (!read_shape(out, shape))
        return FAIL(why, PROBLEM_BAD_TABLE,
                    "the .npy file has the shape (%.*s); save (items,), or (items, columns) for "
                    "fitness",
                    SPAN_QUOTED(shape));
    size_t row_size = out->columns * out->type.size;
    if (out->data.size % row_size == 0 && out->data.size / row_size == out->rows) return true;
    return FAIL(why, PROBLEM_BAD_TABLE,
                "the .npy file has the shape (%.*s), but %zu bytes of data; send the whole file, "
                "with --data-binary in curl",
                SPAN_QUOTED(shape), out->data.size);
}

/* ---- Reading ---- */

static bool open_raw(array *out, span bytes, const char *dtype, problem *why)
{
    if (!dtype)
        return FAIL_AT(why, "dtype", PROBLEM_BAD_FIELD,
                       "raw bytes do not show their type; name it, as in dtype=float64 or "
                       "dtype=float32, or send a .npy file; for text, send Content-Type: text/csv "
                       "or application/json");
    if (!find_type(span_of(dtype), &out->type))
        return FAIL_AT(why, "dtype", PROBLEM_BAD_FIELD,
                       "\"dtype\" must be float64, float32, float16, int8 to int64, uint8 to "
                       "uint64, bool, or NumPy's code for one of them, such as >f8");
    out->data = bytes;
    out->rows = bytes.size / out->type.size / out->columns;
    if (bytes.size % out->type.size != 0)
        return FAIL_AT(
            why, "dtype", PROBLEM_BAD_TABLE,
            "%zu bytes is no multiple of %d, the size of a %s; correct \"dtype\", or send all of "
            "the file",
            bytes.size, out->type.size, out->type.name);
    return bytes.size / out->type.size % out->columns == 0 ||
           FAIL_AT(
               why, "columns", PROBLEM_BAD_FIELD,
               "%zu numbers of type %s do not make rows of %zu; correct \"columns\" or \"dtype\"",
               bytes.size / out->type.size, out->type.name, out->columns);
}

static void convert(const array *sent, double *out)
{
    number_type type = sent->type;
    size_t count = sent->rows * sent->columns;
    if (type.kind == 'f' && type.size == 8 && !type.big_endian && !sent->by_column) {
        memcpy(out, sent->data.text, sent->data.size);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        size_t place = sent->by_column ? i % sent->rows * sent->columns + i / sent->rows : i;
        out[place] = load(sent->data.text + i * type.size, type);
    }
}

bool binary_read(definition *out, const body *from, const char *dtype, const limits *bounds,
                 problem *why)
{
    array sent = {.columns = definition_columns(out)};
    span bytes = from->bytes;
    bool is_npy = from->is_npy;
    out->origin = FROM_BINARY;
    if (!(is_npy ? open_npy(&sent, bytes, why) : open_raw(&sent, bytes, dtype, why))) return false;

    size_t count = sent.rows * sent.columns;
    series_rules rules = finite_rules(bounds);
    if (!series_check_count(count, &rules, why)) return FAILED_IN(why, span_of(out->source));
    /* A shape of (1, n), as a model's logits have, can mean only n items unless it is fitness. */
    bool flat = is_npy && sent.rows == 1 && out->table.scale != SMP_SCALE_FITNESS;
    if (is_npy) out->columns = flat || sent.columns == 1 ? 0 : sent.columns;
    if (count == 0) return true;
    double *values = (double *)buffer_reserve(&out->values, count * sizeof *values);
    if (!values) return FAIL_NO_MEMORY(why);
    convert(&sent, values);
    out->values.size = count * sizeof *values;
    return true;
}
