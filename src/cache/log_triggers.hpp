// Whether the change log can be believed. It cannot if its triggers have been switched off, as
// `pg_restore --disable-triggers` does.
#pragma once

#include <cstdint>
#include <optional>

#include "pg/reader.hpp"

namespace tenure::log_triggers {

// Nothing unless every trigger fires always and the snapshot sees it so. Otherwise a number that
// stays the same for as long as no write can have gone unlogged, and the log has not started over.
std::optional<std::uint64_t> unbroken_stretch(Snapshot snapshot);

}  // namespace tenure::log_triggers
