/* The bytes that a backend has taken from malloc and not given back, for palloc and C++ alike.
 * Its resident size is no such measure: that holds whatever free space malloc happens to keep. */
#include "postgres.h"

#include <malloc.h>

#include "fmgr.h"

PG_MODULE_MAGIC;
PG_FUNCTION_INFO_V1(heap_in_use);

Datum heap_in_use(PG_FUNCTION_ARGS) {
  const struct mallinfo2 heap = mallinfo2();
  PG_RETURN_INT64((int64)(heap.uordblks + heap.hblkhd));
}
