#include "proto/base/number.h"

#include <charconv>
#include <cmath>

const char *number_read(const char *text, const char *end, double *out)
{
    const auto result = std::from_chars(text, end, *out);
    if (result.ec == std::errc::invalid_argument) return nullptr;
    if (result.ec == std::errc::result_out_of_range) *out = NAN;
    return result.ptr;
}

char *number_write(char *out, double value)
{
    return std::to_chars(out, out + NUMBER_SIZE, value).ptr;
}
