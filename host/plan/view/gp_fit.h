#pragma once

#include "kernels/gp/gp.h"

namespace vestige::plan {

/// The hyperparameters under which the swarm's samples are most likely, sought from `guess`. That is returned if there
/// are no samples.
kernels::GpHyperparameters fit_gp(const kernels::GpSwarm& swarm, const kernels::GpHyperparameters& guess,
                                  kernels::GpSolver& solver);

}  // namespace vestige::plan
