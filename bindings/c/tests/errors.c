/* Bad arguments, the cache's modes and warnings. FMM_CACHE_DIR must name a new, empty directory. */

#include <math.h>

#include "expect.h"

#define INVALID(call, words) FAILS(call, FMMC_INVALID_ARGUMENT, words)

enum { N = 3000 };

static double points[3 * N], charges[N], values[3 * N];

static void bad_options(void) {
    fmmc_options *options = (fmmc_options *)points;
    fmmc_plan *plan = (fmmc_plan *)points;
    INVALID(fmmc_options_new("laplase", &options), "unknown");
    EXPECT(options == NULL);
    INVALID(fmmc_options_new(NULL, &options), "the kernel must not be NULL");
    INVALID(fmmc_options_new("\xff", &options), "UTF-8");
    INVALID(fmmc_options_new("laplace", NULL), "NULL");
    INVALID(fmmc_options_set_gradient(NULL, 1), "the options must not be NULL");
    INVALID(fmmc_build(NULL), "NULL");
    INVALID(fmmc_set_threads(-1), "negative");
    INVALID(fmmc_set_threads(1000000), "at most");

    options = options_for("laplace");
    INVALID(fmmc_options_set_variant(options, "best"), "iablk");
    INVALID(fmmc_options_set_compression(options, "zip"), "aca or svd");
    INVALID(fmmc_options_set_cache(options, NULL, "rw", NULL), "read-write");
    INVALID(fmmc_options_set_cache(options, NULL, NULL, "copy"), "map or read");
    INVALID(fmmc_options_set_cache(options, "", NULL, NULL), "empty");
    INVALID(fmmc_options_set_depth(options, -1), "negative");
    INVALID(fmmc_options_set_accuracy(options, (INT64_C(1) << 32) + 3), "too large");
    OK(fmmc_options_set_pressure(options, 1));
    INVALID(fmmc_plan_new(options, N, points, &plan), "only stokes");
    OK(fmmc_options_set_absolute_tolerance(options, -1));
    INVALID(fmmc_plan_new(options, N, points, &plan), "absolute tolerance");
    OK(fmmc_options_set_tolerance(options, NAN));
    INVALID(fmmc_plan_new(options, N, points, &plan), "the tolerance");
    EXPECT(plan == NULL);
    fmmc_options_free(options);
    fmmc_options_free(NULL);
    fmmc_plan_free(NULL);
    fmmc_field_free(NULL);
}

static void bad_arrays(void) {
    fmmc_options *options = options_for("laplace");
    fmmc_plan *plan;
    double *misaligned = (double *)((uintptr_t)values + 1), value;
    INVALID(fmmc_plan_new(options, N, NULL, &plan), "points must not be NULL");
    INVALID(fmmc_plan_new(options, -1, points, &plan), "negative");
    INVALID(fmmc_plan_new(options, INT64_MAX, points, &plan), "too large");
    INVALID(fmmc_plan_new_with_targets(options, N, points, 1, NULL, &plan), "targets");
    OK(fmmc_plan_new(options, 0, NULL, &plan));
    OK(fmmc_evaluate(plan, 1, NULL, NULL, NULL, NULL, NULL));
    fmmc_plan_free(plan);

    OK(fmmc_plan_new(options, N, points, &plan));
    values[0] = 42;
    INVALID(fmmc_evaluate(NULL, 1, charges, NULL, values, NULL, NULL), "the plan");
    INVALID(fmmc_evaluate(plan, 1, NULL, NULL, values, NULL, NULL), "charges must not be NULL");
    INVALID(fmmc_evaluate(plan, 1, charges, NULL, NULL, NULL, NULL), "values must not be NULL");
    INVALID(fmmc_evaluate(plan, 1, charges, NULL, misaligned, NULL, NULL), "aligned");
    INVALID(fmmc_evaluate(plan, 0, charges, NULL, values, NULL, NULL), "right-hand sides");
    INVALID(fmmc_evaluate(plan, INT64_MAX, charges, NULL, values, NULL, NULL), "larger than");
    INVALID(fmmc_evaluate(plan, INT64_MAX / N, charges, NULL, values, NULL, NULL), "larger than");
    INVALID(fmmc_evaluate(plan, 1, charges, points, values, NULL, NULL), "no dipoles");
    INVALID(fmmc_evaluate(plan, 1, charges, NULL, values, values, NULL), "no gradients");
    INVALID(fmmc_evaluate_with(plan, 1, charges, NULL, NULL, NULL, NULL, NULL, values, NULL),
            "only stokes");
    INVALID(fmmc_direct_with(plan, 1, charges, NULL, NULL, 1, points, NULL, NULL, values, NULL),
            "no Hessians");
    INVALID(fmmc_field_at(NULL, N, points, values, NULL, NULL), "the field");
    INVALID(fmmc_plan_report(plan, "colour", &value), "near_pairs");
    INVALID(fmmc_plan_report(plan, "depth", NULL), "NULL");
    INVALID(fmmc_plan_level_report(plan, 1, "order", &value), "below 1");
    charges[7] = INFINITY;
    INVALID(fmmc_evaluate(plan, 1, charges, NULL, values, NULL, NULL), "index 7");
    for (int i = 0; i < N; i++) charges[i] = 1e308;
    FAILS(fmmc_evaluate(plan, 1, charges, NULL, values, NULL, NULL), FMMC_OVERFLOW, "not finite");
    EXPECT(values[0] == 42);
    fmmc_plan_free(plan);
    fmmc_options_free(options);
}

/* The path of `name` in the test's directory. It lasts until the next call. */
static const char *path_of(const char *name) {
    static char path[4096];
    EXPECT(getenv("FMM_CACHE_DIR") != NULL);
    snprintf(path, sizeof path, "%s/%s", getenv("FMM_CACHE_DIR"), name);
    return path;
}

static void builds_serve_plans(void) {
    const char *directories[] = {"any", "points", "targets"};
    for (int way = 0; way < 3; way++) {
        const char *directory = path_of(directories[way]);
        fmmc_options *options = options_for(way == 0 ? "laplace" : "yukawa:kappa=2");
        fmmc_plan *plan;
        OK(fmmc_options_set_cache(options, directory, "require", NULL));
        FAILS(fmmc_plan_new(options, N, points, &plan), FMMC_CACHE_MISS, "no operators");
        OK(fmmc_options_set_cache(options, directory, NULL, NULL));
        OK(way == 0   ? fmmc_build(options)
           : way == 1 ? fmmc_build_for(options, N, points)
                      : fmmc_build_for_targets(options, N, points, N, points));
        OK(fmmc_options_set_cache(options, directory, "require", "read"));
        OK(fmmc_plan_new(options, N, points, &plan));
        EXPECT(figure(plan, "hits") > 0 && figure(plan, "misses") == 0);
        fmmc_plan_free(plan);
        OK(fmmc_options_set_compression(options, "svd"));
        FAILS(fmmc_plan_new(options, N, points, &plan), FMMC_CACHE_MISS, "no operators");
        fmmc_options_free(options);
    }
}

static void count_warning(const char *message, void *count) {
    *(int *)count += strstr(message, "computed in memory") != NULL;
}

static void an_obstructed_cache(void) {
    fmmc_options *options = options_for("laplace");
    fmmc_plan *plan;
    int warnings = 0;
    OK(fmmc_options_set_cache(options, path_of("obstacle"), NULL, NULL));
    FILE *file = fopen(path_of("obstacle"), "w");
    EXPECT(file != NULL && fclose(file) == 0);

    fmmc_set_warning_handler(count_warning, &warnings);
    OK(fmmc_plan_new(options, N, points, &plan));
    EXPECT(warnings == 1);
    FAILS(fmmc_build(options), FMMC_CACHE_ERROR, "obstacle");
    FAILS(fmmc_options_set_cache(options, path_of("obstacle"), NULL, NULL), FMMC_CACHE_ERROR,
          "not a directory");
    fmmc_set_warning_handler(NULL, NULL);
    fmmc_plan_free(plan);
    fmmc_options_free(options);
}

int main(void) {
    EXPECT(strcmp(fmmc_last_error(), "") == 0 && strchr(fmmc_version(), '.'));
    randomise(points, 3 * N);
    randomise(charges, N);
    bad_options();
    bad_arrays();
    builds_serve_plans();
    an_obstructed_cache();
    puts("errors: ok");
}
