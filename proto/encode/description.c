#include "proto/encode/description.h"

#include "proto/base/number.h"
#include "proto/encode/column.h"
#include "proto/json/print.h"
#include "proto/model/names.h"

#include <math.h>

#define LISTING_START "{\"distributions\":["

static char *write_null(char *out)
{
    return stpcpy(out, "null");
}

/* Null if it is empty. */
static char *write_text(char *out, const char *text)
{
    return *text ? json_string_write(out, text, strlen(text)) : write_null(out);
}

static char *write_time(char *out, int64_t ms)
{
    return stpcpy(print_time(stpcpy(out, "\""), ms), "\"");
}

static char *write_ident(char *out, const ident *id)
{
    return stpcpy(print_ident(stpcpy(out, "\""), id), "\"");
}

char *description_write(char *out, const description *self)
{
    bool finite = self->kind == KIND_FINITE;
    double bound = self->summary.error_bound;
    out = write_ident(stpcpy(out, "{\"id\":"), &self->id);
    out = write_text(stpcpy(out, ",\"name\":"), self->name);
    out = write_text(stpcpy(out, ",\"kind\":"), kind_names[self->kind]);
    out = write_text(stpcpy(out, ",\"method\":"), finite ? method_names[self->method] : "");
    out = print_unsigned(stpcpy(out, ",\"version\":"), self->revision.version);
    out = stpcpy(out, ",\"size\":");
    out = finite ? print_unsigned(out, self->summary.size) : write_null(out);
    out = stpcpy(out, ",\"error_bound\":");
    out = isnan(bound) ? write_null(out) : number_write(out, bound);
    out = print_unsigned(stpcpy(out, ",\"bytes\":"), self->summary.bytes);
    out = write_time(stpcpy(out, ",\"created_at\":"), self->created_ms);
    out = write_time(stpcpy(out, ",\"updated_at\":"), self->updated_ms);
    out = stpcpy(out, ",\"expires_at\":");
    out = self->ttl_ms ? write_time(out, self->updated_ms + self->ttl_ms) : write_null(out);
    return stpcpy(out, "}");
}

bool listing_encoder_add(listing_encoder *self, const description *found, problem *why)
{
    if (++self->seen > self->limit) return true;
    char text[DESCRIPTION_JSON_SIZE];
    buffer_append_text(self->out, self->seen == 1 ? LISTING_START : ",");
    buffer_append(self->out, text, (size_t)(description_write(text, found) - text));
    self->last = found->id;
    return reply_fits(self->out, 0, self->max_reply, why);
}

bool listing_encoder_finish(listing_encoder *self, problem *why)
{
    char next[PRINT_IDENT_SIZE + 2] = "null";
    if (self->seen > self->limit) write_ident(next, &self->last);
    buffer_printf(self->out, "%s],\"next\":%s}\n", self->seen ? "" : LISTING_START, next);
    return reply_fits(self->out, 0, self->max_reply, why);
}
