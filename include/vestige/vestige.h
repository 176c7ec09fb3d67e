// The whole API.
#pragma once

#include "vestige/controller.h"
#include "vestige/coverage.h"
#include "vestige/explorer.h"
#include "vestige/flight.h"
#include "vestige/fusion.h"
#include "vestige/localizer.h"
#include "vestige/map.h"
#include "vestige/map_server.h"
#include "vestige/odometry.h"
#include "vestige/planning.h"
#include "vestige/point_field.h"
#include "vestige/register_clouds.h"
#include "vestige/relighting.h"
#include "vestige/sensors.h"
#include "vestige/survey.h"
#include "vestige/version.h"
