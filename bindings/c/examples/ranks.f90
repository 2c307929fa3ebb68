! The potentials of unit charges on a line, of which each rank holds a stretch.
program ranks
    use, intrinsic :: iso_c_binding
    use mpi
    implicit none

    interface
        integer(c_int) function fmmc_options_new(kernel, options) bind(c)
            import
            character(kind=c_char), intent(in) :: kernel(*)
            type(c_ptr), intent(out) :: options
        end function
        integer(c_int) function fmmc_mpi_plan_new(options, comm, count, points, plan) bind(c)
            import
            type(c_ptr), value :: options
            integer(c_int), value :: comm
            integer(c_int64_t), value :: count
            real(c_double), intent(in) :: points(3, *)
            type(c_ptr), intent(out) :: plan
        end function
        integer(c_int) function fmmc_evaluate(plan, sides, q, dipoles, f, gradients, error) bind(c)
            import
            type(c_ptr), value :: plan, dipoles, gradients, error
            integer(c_int64_t), value :: sides
            real(c_double), intent(in) :: q(*)
            real(c_double), intent(out) :: f(*)
        end function
        subroutine fmmc_plan_free(plan) bind(c)
            import
            type(c_ptr), value :: plan
        end subroutine
        subroutine fmmc_options_free(options) bind(c)
            import
            type(c_ptr), value :: options
        end subroutine
    end interface

    integer(c_int64_t), parameter :: n = 5000
    real(c_double) :: points(3, n) = 0, q(n) = 1, f(n), exact
    type(c_ptr) :: options, plan
    integer :: rank, ranks_in_all, status, i

    call MPI_Init(status)
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, status)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks_in_all, status)
    points(1, :) = [(real(rank * n + i, c_double), i = 1, n)]

    if (fmmc_options_new("laplace" // c_null_char, options) /= 0) error stop "no options"
    if (fmmc_mpi_plan_new(options, MPI_COMM_WORLD, n, points, plan) /= 0) error stop "no plan"
    status = fmmc_evaluate(plan, 1_c_int64_t, q, c_null_ptr, f, c_null_ptr, c_null_ptr)
    if (status /= 0) error stop "no sum"

    if (rank == 0) then
        exact = sum([(1 / real(i, c_double), i = 1, int(ranks_in_all * n) - 1)]) / (16 * atan(1d0))
        print *, "at the end of the line:", f(1), "and by the harmonic series:", exact
        if (abs(f(1) - exact) > 1d-5 * exact) error stop "they differ"
    end if
    call fmmc_plan_free(plan)
    call fmmc_options_free(options)
    call MPI_Finalize(status)
end program
