#include "proto/model/definition.h"

void definition_free(definition *self)
{
    buffer_free(&self->values);
    buffer_free(&self->formula);
    buffer_free(&self->params);
    buffer_free(&self->start);
    labels_free(self->labels);
    labels_free(self->param_names);
    buffer_free(&self->lines);
    buffer_free(&self->warnings);
    buffer_free(&self->read_as);
    *self = (definition){0};
}
