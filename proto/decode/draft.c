#include "proto/decode/draft.h"

#include "proto/decode/finite.h"
#include "proto/decode/law.h"
#include "proto/decode/selection.h"
#include "proto/decode/upload.h"
#include "proto/names.h"

typedef struct draft {
    definition *out;
    const message *request;
    form finite, selection, law, upload; /* chained in this order */
    sheet_options sheet;
    body sent;
} draft;

static definition empty_definition(const smp_allocator *allocator)
{
    return (definition){
        .table.allocator = allocator,
        .values.allocator = allocator,
        .law.allocator = allocator,
        .formula.allocator = allocator,
        .params.allocator = allocator,
        .start.allocator = allocator,
    };
}

static bool refuse_no_source(problem *why)
{
    return FAIL(why, PROBLEM_BAD_FIELD,
                "nothing defines a distribution; send one of weights, log_weights, fitness, pmf, "
                "log_pmf, pdf or log_pdf, as in {\"weights\": [1, 2, 3]}");
}

static bool finish_object(draft *self, problem *why)
{
    if (!self->out->source) return refuse_no_source(why);
    if (self->out->kind == KIND_FINITE)
        return form_refuse(&self->law, ALL_FIELDS, "is for a formula; remove it", why) &&
               finite_finish_options(&self->finite, why) && finite_finish_values(self->out, why);

    const char *reason = "is for a finite distribution, not a formula; remove it";
    law_finish(&self->law, self->request->limits);
    return form_refuse(&self->finite, ALL_FIELDS, reason, why) &&
           form_refuse(&self->selection, ALL_FIELDS, reason, why);
}

static bool read_object(draft *self, scanner *json, problem *why)
{
    return scan_finish(json, form_read_body(&self->finite, json, self->request, why), why) &&
           finish_object(self, why);
}

static bool read_upload(draft *self, problem *why)
{
    self->out->table.scale = self->sheet.scale;
    self->out->source = scale_names[self->sheet.scale];
    return finite_finish_options(&self->finite, why) &&
           upload_read(self->out, &self->upload, &self->sent, self->request, why);
}

static bool read_body(draft *self, problem *why)
{
    if (!body_open(&self->sent, self->request, self->sheet.charset, why)) return false;
    body_format format = self->sent.format;
    if (format == BODY_NONE) return refuse_no_source(why);

    scanner json = format == BODY_JSON ? body_scan(&self->sent, self->request) : (scanner){0};
    bool is_object = format == BODY_JSON && scan_peek(&json) != TOKEN_ARRAY;
    if (!upload_check_fields(&self->upload, format, is_object, why)) return false;
    return is_object ? read_object(self, &json, why) : read_upload(self, why);
}

bool draft_read(definition *out, form *others, const message *request, problem *why)
{
    *out = empty_definition(request->allocator);
    draft self = {
        .out = out,
        .request = request,
        .finite = finite_form(out),
        .selection = selection_form(),
        .law = law_form(out),
    };
    self.upload = upload_form(&self.sheet);
    self.finite.next = &self.selection;
    self.selection.next = &self.law;
    self.law.next = &self.upload;
    self.upload.next = others;

    bool read = form_read_query(&self.finite, request, why) && read_body(&self, why);
    body_close(&self.sent);
    return read;
}
