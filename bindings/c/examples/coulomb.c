/* The potential of 20,000 charges in a cube, checked against a direct sum at some of them. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmm_cache.h"

enum { COUNT = 20000, CHECK_EVERY = 100 };

static const double PI = 3.14159265358979323846, TOLERANCE = 1e-6;
static double points[COUNT][3], charges[COUNT], potentials[COUNT];

static void check(int status) {
    if (status != FMMC_OK) {
        fprintf(stderr, "fmm-cache: %s\n", fmmc_last_error());
        exit(EXIT_FAILURE);
    }
}

static double direct_sum(int i) {
    double sum = 0;
    for (int j = 0; j < COUNT; j++) {
        const double *x = points[i], *y = points[j];
        double r = hypot(hypot(x[0] - y[0], x[1] - y[1]), x[2] - y[2]);
        if (r > 0) sum += charges[j] / (4 * PI * r);
    }
    return sum;
}

int main(void) {
    for (int i = 0; i < COUNT; i++) {
        for (int axis = 0; axis < 3; axis++) points[i][axis] = (double)rand() / RAND_MAX;
        charges[i] = (double)rand() / RAND_MAX - 0.5;
    }

    fmmc_options *options;
    fmmc_plan *plan;
    double levels;
    check(fmmc_options_new("laplace", &options));
    check(fmmc_options_set_tolerance(options, TOLERANCE));
    check(fmmc_plan_new(options, COUNT, &points[0][0], &plan));
    check(fmmc_evaluate(plan, 1, charges, NULL, potentials, NULL, NULL));
    check(fmmc_plan_report(plan, "levels", &levels));
    fmmc_plan_free(plan);
    fmmc_options_free(options);

    double difference = 0, norm = 0;
    for (int i = 0; i < COUNT; i += CHECK_EVERY) {
        double exact = direct_sum(i);
        difference = hypot(difference, potentials[i] - exact);
        norm = hypot(norm, exact);
    }
    printf("%d charges, levels with an M2L: %g, error: %.1e\n", COUNT, levels, difference / norm);
    return difference <= TOLERANCE * norm ? EXIT_SUCCESS : EXIT_FAILURE;
}
