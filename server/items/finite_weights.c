/* Deciding what PATCH .../weights does: append, set, add and remove. */
#include "proto/json/pointer.h"
#include "server/items/finite_decision.h"

static bool append_rows(decision *self, const weights_patch *asked, problem *why)
{
    const series *sent = &asked->append;
    for (size_t i = 0; i < series_count(sent); i++) {
        redo_record put = {.index = decision_size(self),
                           .text = sent->keys ? series_key(sent->keys, i) : (span){0}};
        if (!decision_check_growth(self, why) ||
            !decision_take_row(self, sent, i, &put.member.values, why) ||
            !decision_emit_put(self, &put, why))
            return FAILED_IN_SERIES(why, sent->keys, i);
    }
    return true;
}

static bool set_rows(decision *self, const edit_list *edits, const smp_change *change, problem *why)
{
    for (size_t i = 0; i < change->set_count; i++) {
        size_t position = edit_list_position(edits, i);
        redo_record put = {.index = change->set[i].index, .keeps_data = true};
        put.member = smp_population_update_member(self->update->members, put.index);
        if (!decision_take_row(self, &edits->sent, position, &put.member.values, why) ||
            !decision_emit_put(self, &put, why))
            return FAILED_IN_SERIES(why, edits->sent.keys, position);
    }
    return true;
}

static bool change_values(decision *self, const weights_patch *asked, smp_change change,
                          problem *why)
{
    if (decision_options(self)->columns > 1) {
        return (append_rows(self, asked, why) || FAILED_IN(why, span_of("append"))) &&
               (set_rows(self, &asked->set, &change, why) || FAILED_IN(why, span_of("set")));
    }
    if (change.append_count + change.set_count + change.add_count == 0) return true;
    change.remove_count = 0;
    redo_record record = {REDO_CHANGE, .change = change};
    if (asked->append.keys)
        record.text.text = labels_text(asked->append.keys, 0, &record.text.size);
    if (decision_emit(self, &record, why)) return true;
    if (self->status != SMP_OK) weights_patch_explain(asked, self->status, &self->error, why);
    return false;
}

static bool check_shape(decision *self, const weights_patch *asked, problem *why)
{
    if (decision_options(self)->capacity > 0 && series_count(&asked->append) > 0)
        return FAIL_AT(why, "append", PROBLEM_UNSUPPORTED,
                       "a population takes no \"append\"; POST the new items to .../items, which "
                       "keeps to the capacity");
    if (!decision_adopt_columns(self, &asked->append, why))
        return FAILED_IN(why, span_of("append"));
    if (!decision_adopt_columns(self, &asked->set.sent, why)) return FAILED_IN(why, span_of("set"));
    size_t columns = decision_options(self)->columns;
    return series_count(&asked->add.sent) == 0 || (columns == 1 && asked->add.sent.columns <= 1) ||
           FAIL_AT(why, "add", PROBLEM_UNSUPPORTED,
                   "\"add\" works on single numbers; \"set\" the whole row instead");
}

static size_t find_staged(const void *overlay, span label)
{
    return label_overlay_find(overlay, label);
}

bool decide_weights(decision *self, weights_patch *asked, problem *why)
{
    if (!check_shape(self, asked, why)) return false;
    item_finder among = {
        .size = decision_size(self),
        .find = self->update->target->labels ? find_staged : NULL,
        .context = &self->update->labels,
        .advice = decision_options(self)->capacity > 0 ? "" : ", or \"append\" the item",
    };
    smp_change change;
    if (!weights_patch_resolve(asked, &decision_options(self)->table, among, &change, why) ||
        !change_values(self, asked, change, why))
        return false;

    redo_record removal = {
        REDO_REMOVE, .change = {.remove = change.remove, .remove_count = change.remove_count}};
    if (change.remove_count > 0 && !decision_emit(self, &removal, why)) return without_pointer(why);
    if (asked->ignores_missing) buffer_printf(self->reply, ",\"skipped\":%zu", asked->skipped);
    return true;
}
