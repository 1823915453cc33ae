/* Each tests/unit/test_*.c is a program of its own, and defines its tests with add_tests(). */
#ifndef TESTS_UNIT_SUPPORT_SUITE_H
#define TESTS_UNIT_SUPPORT_SUITE_H

#include "proto/base/size.h"

#include <check.h>

void add_tests(TCase *tests);

#endif
