/* fmm-cache across MPI ranks, in a library that was built with the feature "mpi".
 *
 * Each rank passes its own sources and targets, in any distribution and possibly none, and gets its
 * own results in its own order. The plan then serves fmmc_evaluate, fmmc_direct and their relatives,
 * but has no field. Those calls, the two below that make a plan, and fmmc_plan_free are collective:
 * every rank must make them in the same order, one at a time, from a thread that may call MPI.
 * MPI_THREAD_FUNNELED is enough. A monitor is not called during them, and each rank has its warnings.
 *
 * A failure on one rank gives all the same status and message, which names that rank. The exception
 * is a rank that passes no plan or no communicator, and so cannot tell the others.
 */
#ifndef FMM_CACHE_MPI_H
#define FMM_CACHE_MPI_H

#include "fmm_cache.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The communicator is a Fortran handle: MPI_Comm_c2f(comm) in C, the integer itself with Fortran's
 * module mpi, and comm%MPI_VAL with mpi_f08. The plan keeps a copy of it. All ranks must have the
 * same options, but for the directory of the cache. */
int fmmc_mpi_plan_new(const fmmc_options *options, int communicator, int64_t count,
                      const double *points, fmmc_plan **plan);
int fmmc_mpi_plan_new_with_targets(const fmmc_options *options, int communicator,
                                   int64_t source_count, const double *sources,
                                   int64_t target_count, const double *targets, fmmc_plan **plan);

/* A figure of this rank's part: the "sources" and "targets" that it works on, its modelled "work",
 * and so far its "sent_bytes", "halo_bytes", "halo_messages" and seconds of "time" in MPI. */
int fmmc_mpi_plan_share(const fmmc_plan *plan, const char *name, double *value);

#ifdef __cplusplus
}
#endif

#endif
