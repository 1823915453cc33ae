/* The bytecode: a straight line of instructions for a stack of wide numbers. */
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

/* Has one of the two functions. */
typedef struct smp_operation {
    const char *name;
    smp_wide (*unary)(smp_wide);
    smp_wide (*binary)(smp_wide, smp_wide);
    unsigned cost; /* at worst, in additions */
    smp_shape shape;
    bool folds; /* takes more operands too, two at a time */
} smp_operation;

/* Finds a function, an operator by its symbol, negation as "~" or squaring as "^2"; or NULL. */
const smp_operation *smp_operation_named(const char *name, size_t length);

typedef enum smp_opcode {
    SMP_OPCODE_CONSTANT,
    SMP_OPCODE_VARIABLE,
    SMP_OPCODE_UNARY,
    SMP_OPCODE_BINARY,
} smp_opcode;

typedef struct smp_instruction {
    smp_opcode opcode;
    bool oscillates;
    union {
        smp_wide constant;
        const smp_operation *operation;
    };
} smp_instruction;

struct smp_formula {
    const smp_allocator *allocator;
    smp_instruction *code;
    size_t length, capacity;
};

#endif
