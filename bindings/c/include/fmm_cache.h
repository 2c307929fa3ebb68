/* fmm-cache: fast N-body sums, f_i = sum_j K(x_i - y_j) w_j.
 *
 * Make options for a kernel, make a plan for the points, then evaluate as often as you like.
 *
 * A function that returns int returns FMMC_OK or the cause of its failure, which fmmc_last_error
 * puts in words. A failure leaves the results unwritten and sets a new handle to NULL.
 *
 * Arrays hold doubles, with all numbers of one point together. A complex number is two doubles, as
 * in C, C++ and Fortran. Strings end in a null byte. No array or string is kept after the call.
 *
 * Any number of threads may use a handle at once through functions that take it as const.
 */
#ifndef FMM_CACHE_H
#define FMM_CACHE_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later releases may add codes. */
enum {
    FMMC_OK = 0,
    FMMC_INVALID_ARGUMENT = 1, /* A bad pointer, size, name, option or number. */
    FMMC_OUT_OF_MEMORY = 2,    /* The work would not fit in memory, or no threads can be started. */
    FMMC_CACHE_MISS = 3,       /* The mode is "require", and the cache lacks the operators. */
    FMMC_CACHE_ERROR = 4,      /* The cache is damaged, or cannot be read or written. */
    FMMC_TOLERANCE_MISSED = 5, /* The sum cancels too heavily for the tolerance. */
    FMMC_TOO_SLOW = 6,         /* No fast method applies, and a direct sum would take hours. */
    FMMC_OVERFLOW = 7,         /* A result is not finite. */
    FMMC_INTERNAL_ERROR = 8,   /* A fault in the library. */
    FMMC_CANCELLED = 9         /* The thread's monitor asked for the call to end. */
};

typedef struct fmmc_options fmmc_options;
typedef struct fmmc_plan fmmc_plan;
typedef struct fmmc_field fmmc_field;

/* ---- The library ---- */

/* The release, such as "0.1.0". */
const char *fmmc_version(void);

/* The message of this thread's latest failure, or "". It is valid until the next failure. */
const char *fmmc_last_error(void);

/* Sets the number of threads for all later calls. Results do not depend on it. 0 restores the
 * default: RAYON_NUM_THREADS, or else one for each processor. */
int fmmc_set_threads(int64_t count);

/* Sends warnings to a handler, or to standard error again if it is NULL. The handler runs on a
 * thread that has called the library, just before that call returns. It must return normally. */
void fmmc_set_warning_handler(void (*handler)(const char *message, void *context), void *context);

/* Follows this thread's later builds, plans and evaluations, or stops that if the handler is NULL.
 *
 * While such a call runs, the handler is called on this thread about 20 times a second, in the
 * standard floating-point mode, and warnings are delivered just before it. It gets the step in
 * words, and the fraction of it that is done, or -1 if that is unknown. It returns 0 to go on.
 * Anything else ends the call with FMMC_CANCELLED, and leaves all handles and the cache sound. */
void fmmc_set_monitor(int (*handler)(const char *step, double fraction, void *context),
                      void *context);

/* ---- Options ----
 *
 * Names are checked at once, and ranges when a plan is made or archives are built. */

/* The kernel is as on the command line: "laplace", "helmholtz:k=2+0.1i", "formula:erf(r)/r" and
 * so on. The defaults are a tolerance of 1e-6 and the command line's cache. */
int fmmc_options_new(const char *kernel, fmmc_options **options);
/* All three free functions accept NULL. Handles may be freed in any order. */
void fmmc_options_free(fmmc_options *options);

/* Bounds the relative L2 error over all targets, by 1e-12 to 1e-1. It replaces an accuracy. */
int fmmc_options_set_tolerance(fmmc_options *options, double tolerance);
/* With a tolerance, also accepts a root-mean-square error of at most this. The default is 0. */
int fmmc_options_set_absolute_tolerance(fmmc_options *options, double bound);
/* Sets the order N, from 2 to 16, and the threshold 10^-N. It replaces a tolerance. */
int fmmc_options_set_accuracy(fmmc_options *options, int64_t accuracy);
/* "auto" (the default), "folded", "na", "nasym", "nablk", "sa", "sarcmp", "ia", "iasym", "iablk" */
int fmmc_options_set_variant(fmmc_options *options, const char *variant);
/* "aca" (the default) or "svd" */
int fmmc_options_set_compression(fmmc_options *options, const char *compression);
/* NULL stands for each default.
 *   directory: FMM_CACHE_DIR, or else fmm-cache in the user's cache directory, by default
 *   mode:      "read-write" (the default), "read-only", "require" or "off"
 *   access:    "map" (the default), or "read" for a private copy of each archive */
int fmmc_options_set_cache(fmmc_options *options, const char *directory, const char *mode,
                           const char *access);
/* Makes the sources repeat along one, two or three lattice vectors, from vectors[count][3]. Points
 * and targets may lie in any cell. With three vectors, "laplace" has conducting surroundings and a
 * neutralising background, and a flow has the mean zero. With fewer, its charges must be neutral. */
int fmmc_options_set_periodic(fmmc_options *options, int64_t count, const double *vectors);
/* Gives the root box exactly this width. */
int fmmc_options_set_root_width(fmmc_options *options, double width);
/* Makes the tree uniform, with its leaves at this level. The root is level 0. */
int fmmc_options_set_depth(fmmc_options *options, int64_t depth);
/* In place of a depth: splits cells that hold more points than this. */
int fmmc_options_set_leaf_size(fmmc_options *options, int64_t leaf_size);
/* Lets plans give gradients, taken at the targets. */
int fmmc_options_set_gradient(fmmc_options *options, int on);
/* Lets plans for a scalar kernel give gradients and Hessians. */
int fmmc_options_set_hessian(fmmc_options *options, int on);
/* Lets plans for "stokes" give the pressure. */
int fmmc_options_set_pressure(fmmc_options *options, int on);
/* Lets plans for "stokes" take stresslets. A density m and a normal n at y contribute
 * 3 d (d . m)(d . n) / (4 pi r^5), with d = x - y. */
int fmmc_options_set_stresslets(fmmc_options *options, int on);
/* Lets plans take dipoles. A dipole v at y contributes v . grad_y K(x - y). For a tensor kernel,
 * D contributes the sum of D[j][k] dK_ij/dy_k. */
int fmmc_options_set_dipoles(fmmc_options *options, int on);
/* Tunes the tree for this many right-hand sides at a time. Any number will work. */
int fmmc_options_set_right_hand_sides(fmmc_options *options, int64_t count);
/* Whether an evaluation with a tolerance compares a sample of its results with direct sums, and
 * tries again more accurately if they miss. It is on by default. */
int fmmc_options_set_safeguard(fmmc_options *options, int on);
/* Lets the safeguard start each evaluation with the operators that the last one needed, which suits
 * an iterative solve. Within the tolerance, results then depend on the calls before. */
int fmmc_options_set_warm_start(fmmc_options *options, int on);

/* ---- Filling the cache ahead of time ---- */

/* Stores all operators that these options can need, for any points. A kernel that is not
 * homogeneous needs a root width, and gets archives down to the depth, or else to level 20. */
int fmmc_build(const fmmc_options *options);
/* Store the operators that the plan with the same arguments needs. */
int fmmc_build_for(const fmmc_options *options, int64_t count, const double *points);
int fmmc_build_for_targets(const fmmc_options *options, int64_t source_count,
                           const double *sources, int64_t target_count, const double *targets);

/* ---- Plans ---- */

/* Plans sums whose targets are their sources, from points[count][3]. */
int fmmc_plan_new(const fmmc_options *options, int64_t count, const double *points,
                  fmmc_plan **plan);
int fmmc_plan_new_with_targets(const fmmc_options *options, int64_t source_count,
                               const double *sources, int64_t target_count, const double *targets,
                               fmmc_plan **plan);
void fmmc_plan_free(fmmc_plan *plan);

/* A figure of the plan's report: "sources", "targets", "hits", "misses", "root_width", "depth",
 * "near_pairs", "levels" (how many have an M2L), or the seconds "plan", "operators" and "tree". */
int fmmc_plan_report(const fmmc_plan *plan, const char *name, double *value);
/* A figure of one of those levels, counted from 0 and from coarse to fine: "level", "width",
 * "directional", "order", "cells", "expansions", "transfers", "transfers_sym", "mean_rank",
 * "pairs" or "flops". */
int fmmc_plan_level_report(const fmmc_plan *plan, int64_t index, const char *name, double *value);

/* ---- Evaluation ----
 *
 * With c = 3 for a tensor kernel and c = 1 for a scalar one, and `sides` right-hand sides:
 *
 *   charges[sources][sides][c]
 *   dipoles[sources][sides][c][3]
 *   stresslets[sources][sides][6]    the density, then the normal
 *   values[targets][sides][c]
 *   gradients[targets][sides][c][3]
 *   hessians[targets][sides][6]      xx, yy, zz, xy, xz, yz
 *   pressures[targets][sides]
 *   estimated_error                  the largest relative error in the safeguard's sample, or NaN
 *                                    if the safeguard did not run
 *
 * Any may be NULL, as long as one array of strengths and one of results remain. A result that is
 * NULL costs nothing. The functions with `_with` in their names take all of them.
 *
 * In the complex functions, strengths and results are complex. A complex kernel needs those
 * functions, and a real one takes both. Results may overwrite the strengths. */

int fmmc_evaluate(const fmmc_plan *plan, int64_t sides, const double *charges,
                  const double *dipoles, double *values, double *gradients,
                  double *estimated_error);
int fmmc_evaluate_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                          const double *dipoles, double *values, double *gradients,
                          double *estimated_error);
int fmmc_evaluate_with(const fmmc_plan *plan, int64_t sides, const double *charges,
                       const double *dipoles, const double *stresslets, double *values,
                       double *gradients, double *hessians, double *pressures,
                       double *estimated_error);
int fmmc_evaluate_with_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                               const double *dipoles, const double *stresslets, double *values,
                               double *gradients, double *hessians, double *pressures,
                               double *estimated_error);

/* The same sums at any targets, pair by pair. They are for checking results. */
int fmmc_direct(const fmmc_plan *plan, int64_t sides, const double *charges, const double *dipoles,
                int64_t target_count, const double *targets, double *values, double *gradients);
int fmmc_direct_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                        const double *dipoles, int64_t target_count, const double *targets,
                        double *values, double *gradients);
int fmmc_direct_with(const fmmc_plan *plan, int64_t sides, const double *charges,
                     const double *dipoles, const double *stresslets, int64_t target_count,
                     const double *targets, double *values, double *gradients, double *hessians,
                     double *pressures);
int fmmc_direct_with_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                             const double *dipoles, const double *stresslets, int64_t target_count,
                             const double *targets, double *values, double *gradients,
                             double *hessians, double *pressures);

/* Run the upward pass for these strengths, and keep it for targets that are given later. */
int fmmc_field_new(const fmmc_plan *plan, int64_t sides, const double *charges,
                   const double *dipoles, fmmc_field **field);
int fmmc_field_new_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                           const double *dipoles, fmmc_field **field);
int fmmc_field_new_with(const fmmc_plan *plan, int64_t sides, const double *charges,
                        const double *dipoles, const double *stresslets, fmmc_field **field);
int fmmc_field_new_with_complex(const fmmc_plan *plan, int64_t sides, const double *charges,
                                const double *dipoles, const double *stresslets,
                                fmmc_field **field);
/* The sums at targets anywhere. They are complex if the field is. */
int fmmc_field_at(const fmmc_field *field, int64_t target_count, const double *targets,
                  double *values, double *gradients, double *estimated_error);
int fmmc_field_at_with(const fmmc_field *field, int64_t target_count, const double *targets,
                       double *values, double *gradients, double *hessians, double *pressures,
                       double *estimated_error);
void fmmc_field_free(fmmc_field *field);

#ifdef __cplusplus
}
#endif

#endif
