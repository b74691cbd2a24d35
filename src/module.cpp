#include "pg/reader.hpp"

extern "C" {
PG_MODULE_MAGIC;

// NOLINTNEXTLINE(bugprone-reserved-identifier): the server looks for this name.
PGDLLEXPORT void _PG_init() { tenure::pg::init_readers(); }
}
