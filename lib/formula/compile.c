/* From text to bytecode by recursive descent, folding constants on the way.
 *
 *     expression = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
 *     sum        = product {("+" | "-") product}
 *     product    = factor {("*" | "/") factor}
 *     factor     = {"+" | "-"} atom ["^" factor]
 *     atom       = number | name | name "(" expression {"," expression} ")" | "(" expression ")"
 */
#include "lib/base/error.h"
#include "lib/base/memory.h"
#include "lib/base/size.h"
#include "lib/formula/program.h"

enum {
    DEFAULT_LENGTH = 4096,
    DEFAULT_DEPTH = 64,
    MAX_DEPTH = 1024, /* bounds the recursion, whatever the caller allows */
    SHOWN_NAME = 40,  /* so much of a name goes into a message */
};

typedef struct parser {
    const smp_law *law;
    char variable;
    smp_token token; /* the next one */
    smp_formula *formula;
    size_t depth, max_depth;
    size_t waiting; /* the operands on the stack once the code so far has run */
    smp_status status;
    smp_error *error;
} parser;

/* Describes a fault at a token, and yields false. */
#define REFUSE(self, why, token, format, ...)                                                      \
    ((self)->status = SMP_FAIL((self)->error, why, "formula", "column %td: " format,               \
                               (token).text - (self)->law->formula + 1, __VA_ARGS__),              \
     false)

static int shown_length(smp_token token)
{
    return (int)smp_smaller(token.length, SHOWN_NAME);
}

static bool refuse_token(parser *self, const char *expected)
{
    smp_token token = self->token;
    unsigned char first = (unsigned char)*token.text;
    if (token.kind == SMP_TOKEN_END)
        return REFUSE(self, SMP_ERR_FORMULA, token, "expected %s, but the formula ends", expected);
    smp_respelling sign = smp_respell_sign(token.text);
    if (sign.right && token.kind == SMP_TOKEN_SYMBOL)
        return REFUSE(self, SMP_ERR_FORMULA, token, "expected %s, but found '%.*s'; write '%s'",
                      expected, sign.length, token.text, sign.right);
    if (first < ' ' || first > '~')
        return REFUSE(self, SMP_ERR_FORMULA, token,
                      "expected %s, but found the byte 0x%02X; write formulas in plain ASCII",
                      expected, first);
    bool is_operand =
        token.kind == SMP_TOKEN_NUMBER || token.kind == SMP_TOKEN_NAME || first == '(';
    const char *advice = token.symbol == '!' ? "; use factorial()"
                         : is_operand        ? "; a product needs *"
                                             : "";
    return REFUSE(self, SMP_ERR_FORMULA, token, "expected %s, but found '%.*s'%s", expected,
                  shown_length(token), token.text, advice);
}

static smp_token take(parser *self)
{
    smp_token taken = self->token;
    self->token = smp_token_first(taken.text + taken.length);
    return taken;
}

static bool accept(parser *self, char symbol)
{
    if (self->token.symbol != symbol) return false;
    take(self);
    return true;
}

static bool spells(smp_token token, const char *name)
{
    return strncmp(name, token.text, token.length) == 0 && name[token.length] == '\0';
}

/* ---- Code ---- */

/* There is always room: no character gives more than two instructions. */
static smp_instruction *emit(parser *self, smp_opcode opcode, const smp_operation *operation)
{
    smp_instruction *next = &self->formula->code[self->formula->length++];
    next->opcode = opcode;
    next->operation = operation;
    return next;
}

static bool add_operand(parser *self, smp_token token)
{
    return ++self->waiting <= SMP_FORMULA_STACK ||
           REFUSE(self, SMP_ERR_LIMIT, token,
                  "more than %d operands wait for their operator; nest the formula less",
                  SMP_FORMULA_STACK);
}

static bool emit_constant(parser *self, smp_token token, smp_wide value, smp_jet bounds)
{
    smp_instruction *next = emit(self, SMP_OPCODE_CONSTANT, NULL);
    next->constant = value;
    next->bounds = bounds;
    return add_operand(self, token);
}

static bool emit_exact(parser *self, smp_token token, double value)
{
    return emit_constant(self, token, smp_wide_of(value), smp_jet_of(value));
}

/* Replaces the constant `a` by the operation's result. A quotient of two numbers, such as 1/3, is
 * bounded as the double that it rounds to, so that x - 1/3 has an exact zero. */
static void fold(const smp_operation *operation, smp_instruction *a, const smp_instruction *b)
{
    smp_wide value = smp_operation_value(operation, a->constant, b->constant);
    bool is_fraction =
        operation->shape == SMP_SHAPE_QUOTIENT && a->constant.error == 0 && b->constant.error == 0;
    if (value.error == 0 || is_fraction) {
        a->bounds = smp_jet_from_wide((smp_wide){value.value, 0, value.exponent});
    } else {
        a->bounds = smp_jet_prefer_plain(operation->unary_jet
                                             ? operation->unary_jet(a->bounds)
                                             : operation->binary_jet(a->bounds, b->bounds));
        a->bounds.slope = a->bounds.curvature = smp_interval_of(0);
    }
    a->constant = value;
}

static void emit_unary(parser *self, const smp_operation *operation)
{
    smp_instruction *operand = &self->formula->code[self->formula->length - 1];
    if (operand->opcode == SMP_OPCODE_CONSTANT)
        fold(operation, operand, operand);
    else
        emit(self, SMP_OPCODE_UNARY, operation);
}

static bool is_exactly(const smp_instruction *instruction, double number)
{
    return instruction->opcode == SMP_OPCODE_CONSTANT && instruction->constant.value == number &&
           instruction->constant.exponent == 0 && instruction->constant.error == 0;
}

/* As in (x - loc) / scale with the usual parameters. */
static bool changes_nothing(smp_shape shape, const smp_instruction *right)
{
    if (shape == SMP_SHAPE_SUM || shape == SMP_SHAPE_DIFFERENCE) return is_exactly(right, 0);
    return (shape == SMP_SHAPE_PRODUCT || shape == SMP_SHAPE_QUOTIENT) && is_exactly(right, 1);
}

/* The second operand's code begins at `second`. */
static void emit_binary(parser *self, const smp_operation *operation, size_t second)
{
    smp_formula *formula = self->formula;
    smp_instruction *left = &formula->code[second - 1];
    const smp_instruction *right = &formula->code[formula->length - 1];
    self->waiting--;

    if (left->opcode == SMP_OPCODE_CONSTANT && right->opcode == SMP_OPCODE_CONSTANT) {
        fold(operation, left, right);
        formula->length--;
    } else if (changes_nothing(operation->shape, right)) {
        formula->length--;
    } else if (operation->shape == SMP_SHAPE_POWER && is_exactly(right, 2)) {
        formula->length--;
        emit_unary(self, smp_operation_named("^2", 2));
    } else {
        emit(self, SMP_OPCODE_BINARY, operation);
    }
}

/* ---- Grammar. The limits on nesting and on waiting operands bound its recursion. ---- */
/* NOLINTBEGIN(misc-no-recursion) */

static bool parse_expression(parser *self);

static bool parse_second(parser *self, const smp_operation *operation, bool (*operand)(parser *))
{
    size_t second = self->formula->length;
    if (!operand(self)) return false;
    emit_binary(self, operation, second);
    return true;
}

static bool parse_arguments(parser *self, const smp_operation *function)
{
    if (!parse_expression(self)) return false;
    if (function->unary_jet) {
        emit_unary(self, function);
        return self->token.symbol != ',' ||
               REFUSE(self, SMP_ERR_FORMULA, self->token, "%s takes one argument", function->name);
    }
    if (!accept(self, ',')) return refuse_token(self, "',' and a second argument");
    do {
        if (!parse_second(self, function, parse_expression)) return false;
    } while (function->shape == SMP_SHAPE_EXTREMUM && accept(self, ','));
    return self->token.symbol != ',' ||
           REFUSE(self, SMP_ERR_FORMULA, self->token, "%s takes two arguments", function->name);
}

static bool parse_if(parser *self)
{
    for (int i = 0; i < 3; i++) {
        if (i > 0 && !accept(self, ',')) return refuse_token(self, "',' as in if(c, a, b)");
        if (!parse_expression(self)) return false;
    }
    self->waiting -= 2;
    emit(self, SMP_OPCODE_IF, NULL);
    return self->token.symbol != ',' ||
           REFUSE(self, SMP_ERR_FORMULA, self->token, "%s takes three arguments", "if");
}

static bool open_bracket(parser *self)
{
    smp_token opening = take(self);
    return ++self->depth <= self->max_depth ||
           REFUSE(self, SMP_ERR_LIMIT, opening,
                  "the formula is nested more than %zu deep; use fewer brackets", self->max_depth);
}

static bool close_bracket(parser *self)
{
    self->depth--;
    return accept(self, ')') || refuse_token(self, "')' or an operator");
}

static bool refuse_name(parser *self, smp_token name, bool is_call)
{
    smp_respelling meant = smp_respell_name(name.text, self->law, self->variable);
    if (meant.right && !(spells(name, meant.right) && (size_t)meant.length == name.length))
        return REFUSE(self, SMP_ERR_FORMULA, name, "unknown name '%.*s'; write '%.*s'",
                      meant.length, name.text, SHOWN_NAME, meant.right);
    if (is_call)
        return REFUSE(self, SMP_ERR_FORMULA, name,
                      "'%.*s' is not a function; there are if exp log log1p expm1 sqrt abs min max "
                      "pow floor sin cos tan tanh erf erfc gamma lgamma beta factorial choose and "
                      "more, and a product needs *",
                      shown_length(name), name.text);
    return REFUSE(self, SMP_ERR_FORMULA, name,
                  "unknown name '%.*s'; the variable is %c, and other names need a value in params",
                  meant.length, name.text, self->variable);
}

static bool parse_call(parser *self, smp_token name)
{
    const smp_operation *function = smp_operation_named(name.text, name.length);
    if (!function && !spells(name, "if")) return refuse_name(self, name, true);
    return open_bracket(self) && (function ? parse_arguments(self, function) : parse_if(self)) &&
           close_bracket(self);
}

/* The value keeps the error of its rounding, while the bounds are those of the double. */
static bool emit_rounded(parser *self, smp_token name, double value, double error)
{
    return emit_constant(self, name, (smp_wide){value, .error = error}, smp_jet_of(value));
}

static bool parse_name(parser *self)
{
    smp_token name = take(self);
    if (self->token.symbol == '(') return parse_call(self, name);
    if (name.length == 1 && *name.text == self->variable) {
        emit(self, SMP_OPCODE_VARIABLE, NULL);
        return add_operand(self, name);
    }

    for (size_t i = 0; i < self->law->param_count; i++)
        if (spells(name, self->law->params[i].name))
            return emit_exact(self, name, self->law->params[i].value);
    if (spells(name, "pi")) return emit_rounded(self, name, M_PI, 1.3e-16);
    if (spells(name, "e")) return emit_rounded(self, name, M_E, 1.5e-16);

    const smp_operation *function = smp_operation_named(name.text, name.length);
    if (function && self->token.kind == SMP_TOKEN_NAME) return refuse_token(self, "'('");
    return refuse_name(self, name, false);
}

static bool parse_atom(parser *self)
{
    if (self->token.kind == SMP_TOKEN_NAME) return parse_name(self);
    if (self->token.symbol == '(')
        return open_bracket(self) && parse_expression(self) && close_bracket(self);
    if (self->token.kind != SMP_TOKEN_NUMBER) return refuse_token(self, "a number, a name or '('");
    smp_token number = take(self);
    return emit_constant(self, number, number.number, smp_jet_from_wide(number.number));
}

static bool parse_factor(parser *self)
{
    bool negative = false;
    while (self->token.symbol == '+' || self->token.symbol == '-')
        negative ^= take(self).symbol == '-';

    if (!parse_atom(self)) return false;
    if (accept(self, '^') && !parse_second(self, smp_operation_named("pow", 3), parse_factor))
        return false;
    if (negative) emit_unary(self, smp_operation_named("~", 1));
    return true;
}

/* Operands joined by either of two operators, from left to right. */
static bool parse_chain(parser *self, char one, char other, bool (*operand)(parser *))
{
    if (!operand(self)) return false;
    while (self->token.symbol == one || self->token.symbol == other)
        if (!parse_second(self, smp_operation_named(take(self).text, 1), operand)) return false;
    return true;
}

static bool parse_product(parser *self)
{
    return parse_chain(self, '*', '/', parse_factor);
}

static bool parse_sum(parser *self)
{
    return parse_chain(self, '+', '-', parse_product);
}

static bool parse_expression(parser *self)
{
    if (!parse_sum(self)) return false;
    if (self->token.kind != SMP_TOKEN_COMPARISON) return true;
    smp_token sign = take(self);
    if (!parse_second(self, smp_operation_named("-", 1), parse_sum)) return false;
    emit_unary(self, smp_operation_named(sign.text, sign.length));
    return self->token.kind != SMP_TOKEN_COMPARISON ||
           REFUSE(self, SMP_ERR_FORMULA, self->token,
                  "comparisons cannot be chained; write (a < %c) * (%c < b)", self->variable,
                  self->variable);
}

/* NOLINTEND(misc-no-recursion) */

static smp_status check_params(const smp_law *law, char variable, smp_error *error)
{
    for (size_t i = 0; i < law->param_count; i++) {
        const char *name = law->params[i].name;
        smp_token token = smp_token_first(name);
        if (token.kind != SMP_TOKEN_NAME || token.length != strlen(name))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", i,
                               "a parameter's name is a letter or _, then letters, digits or _");
        if (token.length == 1 && *name == variable)
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", i,
                               "%c is the variable; give the parameter another name", variable);
        if (!isfinite(law->params[i].value))
            return SMP_FAIL_AT(error, SMP_ERR_ARGUMENT, "params", i,
                               "the parameter %.*s must be a finite number", shown_length(token),
                               name);
    }
    return SMP_OK;
}

static smp_status translate(smp_formula *formula, const smp_law *law, char variable,
                            smp_error *error)
{
    formula->code = smp_allocate(law->allocator, formula->capacity, sizeof *formula->code);
    if (!formula->code) return SMP_FAIL_NOMEM(error);
    parser self = {
        .law = law,
        .variable = variable,
        .token = smp_token_first(law->formula),
        .formula = formula,
        .max_depth = smp_smaller(law->max_depth ? law->max_depth : DEFAULT_DEPTH, MAX_DEPTH),
        .error = error,
    };
    if (parse_expression(&self) && self.token.kind != SMP_TOKEN_END)
        refuse_token(&self, "an operator");
    if (self.status != SMP_OK) return self.status;

    smp_instruction *fitted = smp_reallocate(law->allocator, formula->code, formula->capacity,
                                             formula->length, sizeof *fitted);
    if (!fitted) return SMP_FAIL_NOMEM(error);
    formula->code = fitted;
    formula->capacity = formula->length;
    smp_formula_choose_forms(formula);
    return SMP_OK;
}

smp_status smp_formula_compile(smp_formula **out, const smp_law *law, char variable,
                               smp_error *error)
{
    *out = NULL;
    size_t length = strlen(law->formula);
    size_t max_length = law->max_length ? law->max_length : DEFAULT_LENGTH;
    if (length > max_length)
        return SMP_FAIL(error, SMP_ERR_LIMIT, "formula",
                        "the formula has %zu characters and the limit is %zu; shorten it", length,
                        max_length);
    smp_status status = check_params(law, variable, error);
    if (status != SMP_OK) return status;

    smp_formula *formula = smp_allocate(law->allocator, 1, sizeof *formula);
    if (!formula) return SMP_FAIL_NOMEM(error);
    *formula = (smp_formula){
        .allocator = law->allocator, .capacity = 2 * length, .logarithmic = law->logarithmic};

    status = translate(formula, law, variable, error);
    if (status == SMP_OK)
        *out = formula;
    else
        smp_formula_free(formula);
    return status;
}

void smp_formula_free(smp_formula *formula)
{
    if (!formula) return;
    smp_release(formula->allocator, formula->code, formula->capacity, sizeof *formula->code);
    smp_release(formula->allocator, formula, 1, sizeof *formula);
}

size_t smp_formula_bytes(const smp_formula *formula)
{
    return sizeof *formula + formula->capacity * sizeof *formula->code;
}

uint64_t smp_formula_cost(const smp_formula *formula)
{
    uint64_t cost = 1;
    for (const smp_instruction *at = formula->code; at < formula->code + formula->length; at++)
        if (at->opcode >= SMP_OPCODE_UNARY) cost += at->operation->cost;
    return cost;
}
