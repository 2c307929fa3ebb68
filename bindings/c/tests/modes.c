/* A host that flushes to zero, rounds up and traps gets right sums, and keeps its mode. */

#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "expect.h"

enum { N = 2000 };

static double points[3 * N], charges[2 * N], found[2 * N], expected[2 * N];

static void sum(double *values) {
    fmmc_options *options = options_for("helmholtz:k=1.1");
    fmmc_plan *plan;
    OK(fmmc_options_set_cache(options, NULL, "off", NULL));
    OK(fmmc_plan_new(options, N, points, &plan));
    OK(fmmc_evaluate_complex(plan, 1, charges, NULL, values, NULL, NULL));
    EXPECT(level_figure(plan, "pairs") > 0);
    fmmc_plan_free(plan);
    OK(fmmc_options_set_tolerance(options, NAN));
    FAILS(fmmc_plan_new(options, N, points, &plan), FMMC_INVALID_ARGUMENT, "tolerance");
    fmmc_options_free(options);
}

int main(void) {
    fenv_t standard, before, after;
    randomise(points, 3 * N);
    randomise(charges, 2 * N);
    fegetenv(&standard);

    /* The first call starts the library's threads, which would inherit this mode. */
    feclearexcept(FE_ALL_EXCEPT);
    fesetround(FE_UPWARD);
#ifdef __GLIBC__
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
#endif
#ifdef __SSE__
    _mm_setcsr(_mm_getcsr() | 0x8040);
#endif
    memset(&before, 0, sizeof before);
    memset(&after, 0, sizeof after);
    fegetenv(&before);
    sum(found);
    fegetenv(&after);
    EXPECT(memcmp(&before, &after, sizeof before) == 0);

    fesetenv(&standard);
    OK(fmmc_set_threads(2));
    sum(expected);
    EXPECT(memcmp(found, expected, sizeof found) == 0);
    return EXIT_SUCCESS;
}
