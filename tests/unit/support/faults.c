#include "tests/unit/support/faults.h"

#include <check.h>
#include <stdlib.h>

typedef union header {
    size_t size;
    max_align_t alignment;
} header;

static void *resize(void *context, void *block, size_t old_size, size_t new_size)
{
    faults *self = context;
    header *head = block ? (header *)block - 1 : NULL;
    if ((head ? head->size : 0) != old_size) ck_abort_msg("a block's size was misreported");

    if (new_size > old_size && self->countdown > 0 && --self->countdown == 0) {
        self->fired = true;
        return NULL;
    }
    self->live_bytes += new_size - old_size;
    if (self->live_bytes > self->peak_bytes) self->peak_bytes = self->live_bytes;
    if (new_size == 0) {
        free(head);
        return NULL;
    }
    header *moved = realloc(head, sizeof *head + new_size);
    if (!moved) abort();
    moved->size = new_size;
    return moved + 1;
}

void faults_init(faults *self)
{
    *self = (faults){.allocator = {.resize = resize, .context = self}};
}

void faults_arm(faults *self, size_t nth)
{
    self->countdown = nth;
    self->fired = false;
}

bool at_once(void *context)
{
    (void)context;
    return true;
}
