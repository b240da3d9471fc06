// The library's whole interface (docs/library.md).
#pragma once

#include "backends/devices.hpp"
#include "backends/list.hpp"
#include "common/derived.hpp"
#include "common/error.hpp"
#include "common/io/event_reader.hpp"
#include "common/io/event_writer.hpp"
#include "common/io/image_file.hpp"
#include "common/io/phantom_file.hpp"
#include "common/io/simulation_file.hpp"
#include "common/io/table_columns.hpp"
#include "common/mlem.hpp"
#include "common/simulate.hpp"
#include "reconstruction/reconstruct.hpp"
