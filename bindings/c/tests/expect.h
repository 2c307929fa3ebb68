/* What the tests share. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmm_cache.h"

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)
#define OK(call) EXPECT((call) == FMMC_OK)
#define FAILS(call, status, words) EXPECT((call) == (status) && strstr(fmmc_last_error(), words))

static inline void expect(int holds, const char *condition, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", file, line, condition, fmmc_last_error());
    exit(EXIT_FAILURE);
}

static inline void randomise(double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) numbers[i] = (double)rand() / RAND_MAX - 0.5;
}

static inline double figure(const fmmc_plan *plan, const char *name) {
    double value;
    OK(fmmc_plan_report(plan, name, &value));
    return value;
}

static inline double level_figure(const fmmc_plan *plan, const char *name) {
    double value;
    OK(fmmc_plan_level_report(plan, 0, name, &value));
    return value;
}

/* Options for a tree in which the M2L runs. */
static inline fmmc_options *options_for(const char *kernel) {
    fmmc_options *options;
    OK(fmmc_options_new(kernel, &options));
    OK(fmmc_options_set_tolerance(options, 1e-4));
    OK(fmmc_options_set_depth(options, 2));
    return options;
}
