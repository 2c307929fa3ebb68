/* Every kind of evaluation against a direct sum, and every option's effect. */

#include <complex.h>
#include <math.h>

#include "expect.h"

enum { N = 4000, M = 3000, SIDES = 2 };

static const double PI = 3.14159265358979323846;
static double sources[3 * N], targets[3 * M];

/* Complex numbers are pairs, so this serves them too. */
static int agree(const double *found, const double *exact, size_t count, double tolerance) {
    double difference = 0, norm = 0;
    for (size_t i = 0; i < count; i++) {
        difference = hypot(difference, found[i] - exact[i]);
        norm = hypot(norm, exact[i]);
    }
    return norm > 0 && difference <= tolerance * norm;
}

static double offset(const double *x, const double *y, double d[3]) {
    for (int a = 0; a < 3; a++) d[a] = x[a] - y[a];
    return sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
}

static fmmc_plan *plan_to_targets(fmmc_options *options) {
    fmmc_plan *plan;
    OK(fmmc_plan_new_with_targets(options, N, sources, M, targets, &plan));
    fmmc_options_free(options);
    EXPECT(figure(plan, "sources") == N && figure(plan, "targets") == M);
    EXPECT(level_figure(plan, "transfers") == 316);
    EXPECT(level_figure(plan, "pairs") > 0 && figure(plan, "near_pairs") < 0.5 * N * M);
    return plan;
}

static void laplace_with_dipoles_and_gradients(void) {
    enum { VALUES = M * SIDES };
    static double q[N * SIDES], v[N * SIDES * 3], of_dipoles[VALUES];
    static double f[VALUES], g[3 * VALUES], exact_f[VALUES], exact_g[3 * VALUES];
    randomise(q, N * SIDES);
    randomise(v, N * SIDES * 3);
    for (int i = 0; i < VALUES; i++) {
        for (int j = i % SIDES; j < N * SIDES; j += SIDES) {
            double d[3], r = offset(targets + i / SIDES * 3, sources + j / SIDES * 3, d);
            double along = v[3 * j] * d[0] + v[3 * j + 1] * d[1] + v[3 * j + 2] * d[2];
            double cubed = 1 / (4 * PI * r * r * r);
            of_dipoles[i] += along * cubed;
            exact_f[i] += (q[j] * r * r + along) * cubed;
            for (int a = 0; a < 3; a++)
                exact_g[3 * i + a] += (v[3 * j + a] - (q[j] + 3 * along / (r * r)) * d[a]) * cubed;
        }
    }

    fmmc_options *options = options_for("laplace");
    OK(fmmc_options_set_gradient(options, 1));
    OK(fmmc_options_set_dipoles(options, 1));
    OK(fmmc_options_set_right_hand_sides(options, SIDES));
    fmmc_plan *plan = plan_to_targets(options);
    double estimate = NAN;
    OK(fmmc_evaluate(plan, SIDES, q, v, f, g, &estimate));
    EXPECT(agree(f, exact_f, VALUES, 1e-4) && agree(g, exact_g, 3 * VALUES, 1e-4));
    EXPECT(estimate <= 1e-4);
    OK(fmmc_direct(plan, SIDES, q, v, M, targets, f, g));
    EXPECT(agree(f, exact_f, VALUES, 1e-12) && agree(g, exact_g, 3 * VALUES, 1e-12));
    OK(fmmc_evaluate(plan, SIDES, NULL, v, f, NULL, NULL));
    EXPECT(agree(f, of_dipoles, VALUES, 1e-4));

    fmmc_field *field;
    OK(fmmc_field_new(plan, SIDES, q, v, &field));
    fmmc_plan_free(plan);
    memset(g, 0, sizeof g);
    OK(fmmc_field_at(field, M, targets, f, g, NULL));
    EXPECT(agree(f, exact_f, VALUES, 1e-4) && agree(g, exact_g, 3 * VALUES, 1e-4));
    fmmc_field_free(field);
}

static void helmholtz(void) {
    static double complex q[N], exact[M];
    static double f[3][2 * M];
    randomise((double *)q, 2 * N);
    for (int i = 0; i < M; i++) {
        for (int j = 0; j < N; j++) {
            double d[3], r = offset(targets + 3 * i, sources + 3 * j, d);
            exact[i] += q[j] * cexp(I * (2 + 0.1 * I) * r) / (4 * PI * r);
        }
    }

    fmmc_plan *plan = plan_to_targets(options_for("helmholtz:k=2+0.1i"));
    fmmc_field *field;
    OK(fmmc_evaluate_complex(plan, 1, (double *)q, NULL, f[0], NULL, NULL));
    OK(fmmc_direct_complex(plan, 1, (double *)q, NULL, M, targets, f[1], NULL));
    OK(fmmc_field_new_complex(plan, 1, (double *)q, NULL, &field));
    OK(fmmc_field_at(field, M, targets, f[2], NULL, NULL));
    for (int way = 0; way < 3; way++) EXPECT(agree(f[way], (double *)exact, 2 * M, 1e-4));
    FAILS(fmmc_evaluate(plan, 1, (double *)q, NULL, f[0], NULL, NULL), FMMC_INVALID_ARGUMENT,
          "complex");
    fmmc_field_free(field);
    fmmc_plan_free(plan);
}

static void stokes(void) {
    static double q[3 * N], u[3 * M], exact[3 * M];
    randomise(q, 3 * N);
    for (int i = 0; i < M; i++) {
        for (int j = 0; j < N; j++) {
            double d[3], r = offset(targets + 3 * i, sources + 3 * j, d), *force = q + 3 * j;
            double along = (force[0] * d[0] + force[1] * d[1] + force[2] * d[2]) / (r * r);
            for (int a = 0; a < 3; a++) exact[3 * i + a] += (force[a] + along * d[a]) / (8 * PI * r);
        }
    }
    fmmc_plan *plan = plan_to_targets(options_for("stokes"));
    OK(fmmc_evaluate(plan, 1, q, NULL, u, NULL, NULL));
    EXPECT(agree(u, exact, 3 * M, 1e-4));
    fmmc_plan_free(plan);
}

static void complex_hessians_alone(void) {
    static const int ROW[6] = {0, 1, 2, 0, 0, 1}, COLUMN[6] = {0, 1, 2, 1, 2, 2};
    static double complex q[N], exact[6 * M];
    static double h[3][12 * M];
    randomise((double *)q, 2 * N);
    for (int i = 0; i < M; i++) {
        for (int j = 0; j < N; j++) {
            double d[3], r = offset(targets + 3 * i, sources + 3 * j, d);
            double complex scaled = q[j] / (4 * PI * r * r * r * r * r);
            for (int e = 0; e < 6; e++)
                exact[6 * i + e] += scaled * (3 * d[ROW[e]] * d[COLUMN[e]] - (e < 3) * r * r);
        }
    }

    fmmc_options *options = options_for("laplace");
    OK(fmmc_options_set_hessian(options, 1));
    fmmc_plan *plan = plan_to_targets(options);
    fmmc_field *field;
    double *charges = (double *)q;
    OK(fmmc_evaluate_with_complex(plan, 1, charges, NULL, NULL, NULL, NULL, h[0], NULL, NULL));
    OK(fmmc_direct_with_complex(plan, 1, charges, NULL, NULL, M, targets, NULL, NULL, h[1], NULL));
    OK(fmmc_field_new_with_complex(plan, 1, charges, NULL, NULL, &field));
    OK(fmmc_field_at_with(field, M, targets, NULL, NULL, h[2], NULL, NULL));
    for (int way = 0; way < 3; way++) EXPECT(agree(h[way], (double *)exact, 12 * M, 1e-4));
    fmmc_field_free(field);
    fmmc_plan_free(plan);
}

static void stresslets_and_force_dipoles(void) {
    static double s[6 * N], dipoles[9 * N], exact_u[3 * M], exact_g[9 * M], exact_p[M];
    static double u[4][3 * M], g[4][9 * M], p[4][M];
    randomise(s, 6 * N);
    /* With no flux, a stresslet is the force dipole m n' + n m'. */
    for (int j = 0; j < N; j++) {
        double *m = s + 6 * j, *n = m + 3;
        n[0] = m[1] * n[2], n[1] = -m[0] * n[2], n[2] = 0;
        for (int e = 0; e < 9; e++) dipoles[9 * j + e] = m[e / 3] * n[e % 3] + n[e / 3] * m[e % 3];
    }
    for (int i = 0; i < M; i++) {
        for (int j = 0; j < N; j++) {
            double d[3], r = offset(targets + 3 * i, sources + 3 * j, d), *m = s + 6 * j, *n = m + 3;
            double dm = d[0] * m[0] + d[1] * m[1] + d[2] * m[2], dn = d[0] * n[0] + d[1] * n[1];
            double fifth = 3 / (4 * PI * r * r * r * r * r), radial = fifth * dm * dn;
            exact_p[i] += 2 * radial;
            for (int b = 0; b < 3; b++) {
                double slope = fifth * (m[b] * dn + n[b] * dm) - 5 * radial * d[b] / (r * r);
                exact_u[3 * i + b] += radial * d[b];
                for (int a = 0; a < 3; a++)
                    exact_g[9 * i + 3 * a + b] += slope * d[a] + (a == b) * radial;
            }
        }
    }

    fmmc_options *options = options_for("stokes");
    OK(fmmc_options_set_tolerance(options, 1e-2));
    OK(fmmc_options_set_stresslets(options, 1));
    OK(fmmc_options_set_dipoles(options, 1));
    OK(fmmc_options_set_gradient(options, 1));
    OK(fmmc_options_set_pressure(options, 1));
    OK(fmmc_options_set_warm_start(options, 1));
    fmmc_plan *plan = plan_to_targets(options);
    fmmc_field *field;
    OK(fmmc_evaluate_with(plan, 1, NULL, NULL, s, u[0], g[0], NULL, p[0], NULL));
    OK(fmmc_direct_with(plan, 1, NULL, NULL, s, M, targets, u[1], g[1], NULL, p[1]));
    OK(fmmc_field_new_with(plan, 1, NULL, NULL, s, &field));
    OK(fmmc_field_at_with(field, M, targets, u[2], g[2], NULL, p[2], NULL));
    OK(fmmc_evaluate(plan, 1, NULL, dipoles, u[3], g[3], NULL));
    OK(fmmc_evaluate_with(plan, 1, NULL, dipoles, NULL, NULL, NULL, NULL, p[3], NULL));
    for (int way = 0; way < 4; way++) {
        EXPECT(agree(u[way], exact_u, 3 * M, 1e-2) && agree(g[way], exact_g, 9 * M, 1e-2));
        EXPECT(agree(p[way], exact_p, M, 1e-2));
    }
    fmmc_field_free(field);
    fmmc_plan_free(plan);
}

static void options_take_effect(void) {
    static double q[N], f[2][N];
    fmmc_options *options;
    fmmc_plan *plan;
    double estimate = 0;
    randomise(q, N);
    OK(fmmc_options_new("laplace", &options));
    OK(fmmc_options_set_accuracy(options, 3));
    OK(fmmc_options_set_variant(options, "na"));
    OK(fmmc_options_set_root_width(options, 1.25));
    OK(fmmc_options_set_leaf_size(options, 200));
    OK(fmmc_plan_new(options, N, sources, &plan));
    EXPECT(figure(plan, "root_width") == 1.25 && figure(plan, "depth") == 2);
    EXPECT(level_figure(plan, "order") == 3 && level_figure(plan, "mean_rank") == 27);
    EXPECT(level_figure(plan, "cells") == 64 && level_figure(plan, "transfers_sym") == 16);
    fmmc_plan_free(plan);

    OK(fmmc_options_set_tolerance(options, 1e-2));
    OK(fmmc_options_set_safeguard(options, 0));
    OK(fmmc_plan_new(options, N, sources, &plan));
    for (int run = 0; run < 2; run++) {
        OK(fmmc_set_threads(1 + 2 * run));
        OK(fmmc_evaluate(plan, 1, q, NULL, f[run], NULL, &estimate));
    }
    EXPECT(isnan(estimate) && agree(f[0], f[1], N, 0));
    OK(fmmc_set_threads(0));
    fmmc_plan_free(plan);
    fmmc_options_free(options);
}

static void rock_salt(void) {
    const double cell[] = {1, 1, 0, 1, 0, 1, 0, 1, 1}, flat[] = {1, 1, 0, 2, 2, 0};
    const double ions[] = {0, 0, 0, 1, 0, 0}, q[] = {1, -1};
    double f[2];
    fmmc_options *options;
    fmmc_plan *plan;
    OK(fmmc_options_new("laplace", &options));
    FAILS(fmmc_options_set_periodic(options, 2, flat), FMMC_INVALID_ARGUMENT, "degenerate");
    OK(fmmc_options_set_periodic(options, 3, cell));
    OK(fmmc_plan_new(options, 2, ions, &plan));
    OK(fmmc_evaluate(plan, 1, q, NULL, f, NULL, NULL));
    EXPECT(fabs(16 * atan(1) * f[1] - 1.747564594633) < 2e-6);
    fmmc_plan_free(plan);
    fmmc_options_free(options);
}

int main(void) {
    randomise(sources, 3 * N);
    randomise(targets, 3 * M);
    laplace_with_dipoles_and_gradients();
    helmholtz();
    stokes();
    complex_hessians_alone();
    stresslets_and_force_dipoles();
    options_take_effect();
    rock_salt();
    puts("sums: ok");
}
