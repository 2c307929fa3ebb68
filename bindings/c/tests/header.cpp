// The header is valid C++, and its functions link from there.

#include "fmm_cache.h"

#include <complex>

int main() {
    const double pi = 3.14159265358979323846, points[] = {0, 0, 0, 0, 0, 2};
    std::complex<double> numbers[] = {0.0, 8 * pi};
    double *in_place = reinterpret_cast<double *>(numbers);

    fmmc_options *options = nullptr;
    fmmc_plan *plan = nullptr;
    bool failed = fmmc_options_new("helmholtz:k=1", &options) ||
                  fmmc_plan_new(options, 2, points, &plan) ||
                  fmmc_evaluate_complex(plan, 1, in_place, nullptr, in_place, nullptr, nullptr);
    fmmc_plan_free(plan);
    fmmc_options_free(options);
    return !failed && std::abs(numbers[0] - std::polar(1.0, 2.0)) < 1e-6 ? 0 : 1;
}
