// Reads a btree index whose first column is an ascending uuid, for many keys at once.
//
// Both functions only read, and hold one page's lock at a time. No answer rests on the guess: the
// leaf itself must show that it has all of a key's entries.
#pragma once

#include <optional>
#include <span>

#include "pg/datum.hpp"

extern "C" {
#include "storage/buf.h"
#include "storage/itemptr.h"
#include "utils/relcache.h"
}

namespace tenure::scan {

// The leaf that each key is probably on, or InvalidBlockNumber. For keys in order, it visits each
// page above the leaves once.
void guess_leaves(Relation index, std::span<const Uuid> keys, BlockNumber* leaves);

// Copies the key's entries from a pinned page to `rows`, and counts them. Nothing if some might be
// on another page.
std::optional<std::size_t> read_leaf(Buffer leaf, Uuid key, bool skips_dead,
                                     std::span<ItemPointerData> rows);

}  // namespace tenure::scan
