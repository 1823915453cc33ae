/* What this folder's files share. A formula's code is a straight line of instructions for a stack
 * machine. It runs on wide numbers to give a value, and on jets to give bounds. */
#ifndef LIB_FORMULA_PROGRAM_H
#define LIB_FORMULA_PROGRAM_H

#include "lib/formula/formula.h"

/* The most operands that can wait at once. The default nesting keeps well within it. */
#define SMP_FORMULA_STACK 512

/* What an operation does to the shape of its operands. */
typedef enum smp_shape {
    SMP_SHAPE_BEND, /* any other */

    /* Arithmetic, in this order. Up to the square, it keeps integers exact. */
    SMP_SHAPE_SUM,
    SMP_SHAPE_DIFFERENCE,
    SMP_SHAPE_NEGATION,
    SMP_SHAPE_PRODUCT,
    SMP_SHAPE_SQUARE,
    SMP_SHAPE_QUOTIENT,
    SMP_SHAPE_SIZE,

    SMP_SHAPE_POWER,
    SMP_SHAPE_EXTREMUM, /* takes more operands too, two at a time */
    SMP_SHAPE_TEST,     /* of the operand's sign */
    SMP_SHAPE_STEP,     /* to an integer */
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

/* An operation's own error is at most its `roundings` times SMP_ROUNDING of the result, times 1 or,
 * if it grows, times 32 plus the size of the following. */
typedef enum smp_growth {
    SMP_GROWS_NOT,
    SMP_GROWS_WITH_BASE,    /* the logarithm of the first operand */
    SMP_GROWS_WITH_RESULT,  /* the logarithm of the result */
    SMP_GROWS_AS_GAMMA,     /* x log(x) for the largest operand, unless all are integers */
    SMP_GROWS_AS_LOGARITHM, /* the result; and the error is absolute */
} smp_growth;

/* Has one of the two functions of jets. Without a function of wide numbers, the value is the middle
 * of the bounds. Costs decide verdicts, so they are part of stream 2. */
typedef struct smp_operation {
    const char *name;
    smp_jet (*unary_jet)(smp_jet);
    smp_jet (*binary_jet)(smp_jet, smp_jet);
    smp_wide (*unary)(smp_wide);
    smp_wide (*binary)(smp_wide, smp_wide);
    bool bounds_its_error; /* the function of wide numbers does, whatever its operands' errors */
    unsigned cost;         /* at worst, in additions */
    unsigned roundings;
    smp_growth grows;
    smp_shape shape;
    smp_wanted_form wants; /* of its operands; the exponent of a power is wanted plain */
} smp_operation;

/* Finds a function, an operator by its symbol, negation as "~" or squaring as "^2"; or NULL.
 * A comparison takes one operand, the difference of its sides. */
const smp_operation *smp_operation_named(const char *name, size_t length);

/* A unary operation gets its operand twice. */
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
    uint8_t wanted_form;            /* of its result: plain, log or either */
    const smp_operation *operation; /* if it is unary or binary */
    smp_wide constant;              /* these two if it is a constant */
    smp_jet bounds;
} smp_instruction;

struct smp_formula {
    const smp_allocator *allocator;
    smp_instruction *code;
    size_t length, capacity;
    bool logarithmic;
};

/* Sets each instruction's wanted_form. */
void smp_formula_choose_forms(smp_formula *formula);

/* The operands that an instruction takes from the stack. It leaves one result. */
static inline size_t smp_instruction_arity(const smp_instruction *at)
{
    static const uint8_t arities[] = {0, 0, 3, 1, 2};
    return arities[at->opcode];
}

/* Runs an instruction on jets, and puts the result into its wanted form in place of operands[0]. */
void smp_instruction_enclose(const smp_instruction *at, smp_jet *operands, const smp_jet *x);

/* ---- Words ---- */

typedef enum smp_token_kind {
    SMP_TOKEN_END,
    SMP_TOKEN_NUMBER,
    SMP_TOKEN_NAME,
    SMP_TOKEN_COMPARISON,
    SMP_TOKEN_SYMBOL, /* any other character */
} smp_token_kind;

typedef struct smp_token {
    smp_token_kind kind;
    const char *text;
    size_t length;
    char symbol;     /* of a symbol, with ^ for **; otherwise zero */
    smp_wide number; /* of a number, which may lie beyond the range of a double */
} smp_token;

/* The first token of a string, after any white space. */
smp_token smp_token_first(const char *text);

typedef struct smp_respelling {
    int length;        /* of the text at fault, in bytes */
    const char *right; /* or NULL if there is no guess */
} smp_respelling;

/* For an unknown name at `text`, which may have prefixes such as np. before it. */
smp_respelling smp_respell_name(const char *text, const smp_law *law, char variable);

/* For a sign at `text` that the language does not have. */
smp_respelling smp_respell_sign(const char *text);

#endif
