/* A sum across three ranks or more, of which the second has no points and passes no arrays. */

#include <math.h>
#include <mpi.h>

#include "expect.h"
#include "fmm_cache_mpi.h"

enum { N = 900 };

int main(int argc, char **argv) {
    static double points[3 * N], dipoles[3 * N], gradients[3 * N];
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    randomise(points, 3 * N);
    randomise(dipoles, 3 * N);
    int first = rank == 0 ? 0 : 100, count = rank == 0 ? 100 : rank == 2 ? N - 100 : 0;
    const double *x = count ? points + 3 * first : NULL, *v = count ? dipoles + 3 * first : NULL;
    double *g = count ? gradients : NULL, sent;
    MPI_Fint world = MPI_Comm_c2f(MPI_COMM_WORLD);

    fmmc_options *options = options_for("laplace");
    fmmc_plan *plan;
    OK(fmmc_options_set_dipoles(options, 1));
    OK(fmmc_options_set_gradient(options, 1));
    FAILS(fmmc_mpi_plan_new(options, MPI_Comm_c2f(MPI_COMM_NULL), count, x, &plan),
          FMMC_INVALID_ARGUMENT, "MPI_COMM_NULL");
    FAILS(fmmc_mpi_plan_new(options, world, count, rank == 2 ? NULL : x, &plan),
          FMMC_INVALID_ARGUMENT, "on rank 2: sources must not be NULL");
    OK(fmmc_mpi_plan_new(options, world, count, x, &plan));
    FAILS(fmmc_evaluate(plan, rank == 1 ? -1 : 1, NULL, v, NULL, g, NULL), FMMC_INVALID_ARGUMENT,
          "on rank 1");
    OK(fmmc_evaluate(plan, 1, NULL, v, NULL, g, NULL));
    OK(fmmc_mpi_plan_share(plan, "halo_bytes", &sent));
    EXPECT(sent > 0 && figure(plan, "targets") == count && level_figure(plan, "pairs") > 0);

    double misses = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        double exact = 0;
        for (int j = 0; j < N; j++) {
            double d[3], r2 = 0, along = 0;
            for (int a = 0; a < 3; a++) {
                d[a] = x[3 * i + a] - points[3 * j + a];
                r2 += d[a] * d[a];
                along += d[a] * dipoles[3 * j + a];
            }
            if (r2 > 0) exact += (dipoles[3 * j] - 3 * along * d[0] / r2) / pow(r2, 1.5);
        }
        exact /= 16 * atan(1);
        misses += pow(g[3 * i] - exact, 2);
        squares += exact * exact;
    }
    EXPECT(misses <= 1e-8 * squares);

    fmmc_plan_free(plan);
    OK(fmmc_options_set_cache(options, rank == 1 ? "no-such-cache" : NULL, "require", NULL));
    FAILS(fmmc_mpi_plan_new_with_targets(options, world, count, x, count, x, &plan),
          FMMC_CACHE_MISS, "on rank 1");
    fmmc_options_free(options);
    if (rank == 0) printf("ranks: ok on %d\n", size);
    MPI_Finalize();
}
