#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void smp_describe(smp_error *error, const char *argument, size_t index, const char *format, ...)
{
    if (!error) return;
    error->argument = argument;
    error->index = index;

    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}
