/* Rolls a die, loads it, and rolls again, with the library alone.
 *
 *     cc -Ilib/include examples/loaded_die.c build/libsampler.a -lm -o loaded_die
 */
#include <sampler.h>
#include <stdio.h>
#include <stdlib.h>

enum { FACES = 6, ROLLS = 20, SEED = 42 };

/* The daemon gives the same draws for the same weights and seed. */
static void roll(const char *title, const smp_table *die)
{
    uint32_t faces[ROLLS];
    smp_rng rng = {.seed = SEED};
    smp_table_draw(die, &rng, ROLLS, faces);

    printf("%s:", title);
    for (size_t i = 0; i < ROLLS; i++) printf(" %u", faces[i] + 1);
    putchar('\n');
}

static smp_status play(smp_table *die, smp_error *error)
{
    roll("fair", die);

    const smp_edit heavy_six = {.index = 5, .value = 10};
    const smp_change change = {.set = &heavy_six, .set_count = 1};
    smp_status status = smp_table_update(die, &change, error);
    if (status == SMP_OK) roll("loaded", die);
    return status;
}

int main(void)
{
    const double weights[FACES] = {1, 1, 1, 1, 1, 1};
    smp_table *die;
    smp_error error;

    smp_status status = smp_table_new(&die, weights, FACES, NULL, &error);
    if (status == SMP_OK) status = play(die, &error);
    smp_table_free(die);
    if (status == SMP_OK) return EXIT_SUCCESS;
    fprintf(stderr, "loaded_die: %s\n", error.message);
    return EXIT_FAILURE;
}
