/* The bytecode: a straight line of instructions for a stack machine. It runs on wide numbers to
 * give a value, and on jets to give bounds. */
#ifndef LIB_FORMULA_PROGRAM_H
#define LIB_FORMULA_PROGRAM_H

#include "lib/formula/formula.h"

/* The most operands that can wait at once. The default nesting keeps well within it. */
#define SMP_FORMULA_STACK 512

/* What an operation does to the shape of its operands. */
typedef enum smp_shape {
    SMP_SHAPE_BEND,
    SMP_SHAPE_SUM,        /* keeps lines straight, and can hide one hump under another */
    SMP_SHAPE_DIFFERENCE, /* keeps lines straight */
    SMP_SHAPE_PRODUCT,    /* does so if either operand is constant */
    SMP_SHAPE_QUOTIENT,   /* does so if the second is */
    SMP_SHAPE_MAXIMUM,    /* can hide one hump under another */
    SMP_SHAPE_STEEP,      /* can make a narrow hump */
    SMP_SHAPE_POWER,      /* likewise, and alternates if the base is a negative constant */
    SMP_SHAPE_LOGARITHM,  /* flattens any hump */
    SMP_SHAPE_PERIODIC,
} smp_shape;

/* The form in which a jet is most useful to the operation that takes it. */
typedef enum smp_wanted_form {
    SMP_WANT_PLAIN,
    SMP_WANT_LOG,
    SMP_WANT_EITHER,
    SMP_WANT_AS_FACTOR,  /* the form that is wanted of the result */
    SMP_WANT_AS_SUMMAND, /* plain if that is wanted of the result, and otherwise either */
} smp_wanted_form;

/* Has one of the two functions of jets. Without a function of wide numbers, the value is the middle
 * of the bounds. Costs and shapes are part of stream 1: other values change seeded draws. */
typedef struct smp_operation {
    const char *name;
    smp_jet (*unary_jet)(smp_jet);
    smp_jet (*binary_jet)(smp_jet, smp_jet);
    smp_wide (*unary)(smp_wide);
    smp_wide (*binary)(smp_wide, smp_wide);
    unsigned cost; /* at worst, in additions */
    smp_shape shape;
    smp_wanted_form wants; /* of its operands; the exponent of a power is wanted plain */
    bool folds;            /* takes more operands too, two at a time */
    bool is_extension;     /* version 1.0.0 did not have it */

    /* The value may come from the C library, whose last bit can depend on the CPU. */
    bool uses_libm;
    const struct smp_operation *portable; /* the same operation without it, or NULL */
} smp_operation;

/* Finds a function, an operator by its symbol, negation as "~" or squaring as "^2"; or NULL.
 * A comparison takes one operand, the difference of its sides. */
const smp_operation *smp_operation_named(const char *name, size_t length);

/* A unary operation ignores `b`. */
smp_wide smp_operation_value(const smp_operation *operation, smp_wide a, smp_wide b);

smp_jet smp_jet_from_wide(smp_wide a);

typedef enum smp_opcode {
    SMP_OPCODE_CONSTANT,
    SMP_OPCODE_VARIABLE,
    SMP_OPCODE_IF, /* takes the condition and both branches */
    SMP_OPCODE_UNARY,
    SMP_OPCODE_BINARY,
} smp_opcode;

typedef struct smp_instruction {
    smp_opcode opcode;
    bool oscillates;
    uint8_t wanted_form; /* of its result: plain, log or either */
    union {
        struct {
            smp_wide constant;
            smp_jet bounds;
        };
        const smp_operation *operation;
    };
} smp_instruction;

struct smp_formula {
    const smp_allocator *allocator;
    smp_instruction *code;
    size_t length, capacity;
    bool logarithmic;
    bool has_extension; /* among its operations, folded into a constant or not */
    bool uses_libm;     /* likewise */
};

/* Sets each instruction's wanted_form. */
void smp_formula_choose_forms(smp_formula *formula);

#endif
