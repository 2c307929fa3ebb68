/* A monitor follows a call, and cancels it. */

#include "expect.h"

enum { N = 80000 };

static double points[3 * N], charges[2 * N], values[2 * N];

typedef struct {
    const char *step;
    double fraction;
} awaited;

/* Cancels once the step has come this far. */
static int stop_at(const char *step, double fraction, void *context) {
    const awaited *stop = context;
    EXPECT(fraction == -1 || (fraction >= 0 && fraction <= 1));
    return strstr(step, stop->step) && fraction >= stop->fraction;
}

int main(void) {
    awaited building = {"building", -1}, evaluating = {"evaluating", 1e-9};
    fmmc_options *options = options_for("helmholtz:k=9");
    fmmc_plan *plan;
    double before[2], after[2];
    randomise(points, 3 * N);
    randomise(charges, 2 * N);
    OK(fmmc_set_threads(2));

    OK(fmmc_options_set_tolerance(options, 1e-12));
    OK(fmmc_options_set_root_width(options, 4));
    fmmc_set_monitor(stop_at, &building);
    FAILS(fmmc_build(options), FMMC_CANCELLED, "cancelled");
    fmmc_options_free(options);

    /* Nearly all pairs are in the near field. */
    fmmc_set_monitor(stop_at, &evaluating);
    options = options_for("helmholtz:k=1");
    OK(fmmc_options_set_depth(options, 1));
    OK(fmmc_plan_new(options, N, points, &plan));
    OK(fmmc_direct_complex(plan, 1, charges, NULL, 1, points, before, NULL));
    FAILS(fmmc_evaluate_complex(plan, 1, charges, NULL, values, NULL, NULL), FMMC_CANCELLED,
          "cancelled");
    for (int i = 0; i < 2 * N; i++) EXPECT(values[i] == 0);

    fmmc_set_monitor(NULL, NULL);
    OK(fmmc_direct_complex(plan, 1, charges, NULL, 1, points, after, NULL));
    EXPECT(before[0] != 0 && memcmp(before, after, sizeof before) == 0);
    fmmc_plan_free(plan);
    fmmc_options_free(options);
    return EXIT_SUCCESS;
}
