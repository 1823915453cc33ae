/* Independent draws one at a time, from a buffer that is filled in batches. */
#include "sampler.h"

#include <assert.h>

void smp_table_reader_start(smp_table_reader *reader, const smp_table *table, smp_rng from)
{
    reader->table = table;
    reader->rng = from;
    reader->next = SMP_TABLE_READER_SIZE;
}

smp_rng smp_table_reader_rng(const smp_table_reader *reader)
{
    return (smp_rng){reader->rng.seed,
                     reader->rng.position - (SMP_TABLE_READER_SIZE - reader->next)};
}

void smp_table_reader_refill(smp_table_reader *reader)
{
    assert(reader->next == SMP_TABLE_READER_SIZE);
    smp_table_draw(reader->table, &reader->rng, SMP_TABLE_READER_SIZE, reader->buffer);
    reader->next = 0;
}
