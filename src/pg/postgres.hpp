// The server's basic headers. Include this before any other header of the server, and standard
// headers before it: port.h redefines printf and its relatives.
#pragma once

#include <string>

extern "C" {
#include "postgres.h"

// Before version 16 this is empty on Unix, and the library is built with hidden visibility.
#undef PGDLLEXPORT
#define PGDLLEXPORT __attribute__((visibility("default")))

#include "fmgr.h"
#include "miscadmin.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif
}
