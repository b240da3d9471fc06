// The library's whole interface (docs/library.md).
#pragma once

#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "common/errors/error.hpp"
#include "common/simulate.hpp"
#include "io/events/event_reader.hpp"
#include "io/events/event_writer.hpp"
#include "io/events/table_columns.hpp"
#include "io/images/image_file.hpp"
#include "io/phantom_file.hpp"
#include "io/simulation_file.hpp"
#include "reconstruction/models/derived.hpp"
#include "reconstruction/reconstruct.hpp"
