/* What clients are told about one version of a distribution. */
#ifndef PROTO_BASE_DESCRIPTION_H
#define PROTO_BASE_DESCRIPTION_H

#include "sampler.h"

#include <string.h>

#define NAME_SIZE 256 /* with its NUL */

/* A UUID or a 128-bit digest, in a struct so that it can be assigned. */
typedef struct ident {
    unsigned char bytes[16];
} ident;

static inline bool ident_equals(const ident *a, const ident *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

typedef enum kind { KIND_FINITE, KIND_DISCRETE, KIND_CONTINUOUS } kind;

/* Versions start again when an id is registered anew or a backup is restored, so every write also
 * picks a random tag. The pair is the ETag. Version 0 stands for "does not exist". */
typedef struct revision {
    uint64_t version;
    uint64_t tag;
} revision;

static inline bool revision_equals(revision a, revision b)
{
    return a.version == b.version && a.tag == b.tag;
}

/* The method of a distribution that draws from no table. The number is stored. */
#define NO_METHOD ((smp_method)3)

static inline smp_method method_in_use(const smp_table_options *table)
{
    smp_scheme scheme = table->selection.scheme;
    return scheme == SMP_SCHEME_NSGA2 || scheme == SMP_SCHEME_LEXICASE ? NO_METHOD : table->method;
}

typedef struct description {
    ident id;
    revision revision;
    uint64_t epoch; /* random, and new at each registration or replacement */
    kind kind;
    smp_method method; /* of a finite one */
    size_t capacity;   /* of a population; otherwise 0 */
    smp_summary summary;
    int64_t created_ms, updated_ms; /* since 1970 */
    int64_t ttl_ms;                 /* it expires this long after updated_ms; 0 for never */
    char name[NAME_SIZE];           /* empty for none */
} description;

#endif
