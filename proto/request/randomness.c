#include "proto/request/randomness.h"

#include "proto/json/numeral.h"
#include "proto/json/pointer.h"
#include "proto/request/read_options.h"
#include "proto/request/scalars.h"
#include "proto/request/series.h"

static bool split_at_commas(series *out, const char *text, const series_rules *rules, problem *why)
{
    for (bool more = *text; more; text++) {
        span numeral = {text, strcspn(text, ",")};
        double value = numeral_read_real(numeral);
        if (!series_check_count(series_count(out) + 1, rules, why)) return false;
        if (!buffer_append(&out->values, &value, sizeof value)) return FAIL_NO_MEMORY(why);
        text += numeral.size;
        more = *text;
    }
    return true;
}

static bool check_uniforms(const field_input *in, const series *sent, problem *why)
{
    const double *uniforms = series_values(sent);
    for (size_t i = 0; i < series_count(sent); i++) {
        if (uniforms[i] >= 0 && uniforms[i] < 1) continue;
        input_describe(in, why);
        return FAILED_IN_ELEMENT(why, i);
    }
    return true;
}

bool read_uniforms(const field_input *in, problem *why)
{
    if (!in->json && !in->text) return FAIL_EXPECTED(in, why);
    draw_options *out = in->context;
    const series_rules rules = {
        .bad_number = PROBLEM_BAD_FIELD,
        .max_count = in->request->limits->max_draws,
        .setting = "max_draws",
    };
    series sent = {.values = out->uniforms};
    bool read = in->json ? series_read_array(&sent, in->json, &rules, why)
                         : split_at_commas(&sent, in->text, &rules, why);
    out->uniforms = sent.values;
    return read && check_uniforms(in, &sent, why);
}

bool read_bits(const field_input *in, problem *why)
{
    span bits;
    if (!input_string(in, &bits, why)) return false;
    for (size_t i = 0; i < bits.size; i++)
        if (bits.text[i] != '0' && bits.text[i] != '1')
            return FAIL(why, PROBLEM_BAD_FIELD,
                        "character %zu of \"bits\" is neither 0 nor 1; remove it", i + 1);
    draw_options *out = in->context;
    return buffer_append(&out->bits, bits.text, bits.size) || FAIL_NO_MEMORY(why);
}
