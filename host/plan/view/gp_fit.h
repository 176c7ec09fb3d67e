#pragma once

#include "kernels/gp/gp.h"

namespace vestige::plan {

/// The hyperparameters under which the swarm's samples are most likely, sought from `guess`. That is returned if there
/// are no samples.
/// `looks_ahead` gives the same result in fewer, larger calls, which suits a GPU.
kernels::GpHyperparameters fit_gp(const kernels::GpSwarm& swarm, const kernels::GpHyperparameters& guess,
                                  kernels::GpSolver& solver, bool looks_ahead = false);

}  // namespace vestige::plan
