// The keys that this transaction has written. What is cached under one may be uncommitted, so it is
// forgotten whenever the snapshot, the command or the subtransaction changes.
#pragma once

#include "core/store.hpp"

namespace tenure::own_writes {

// Call before writing. Also tells the other backends, through the change log.
void note(Kind kind, Uuid key);

bool exist() noexcept;
void forget_in(Store& store) noexcept;

// A rollback to a savepoint may have taken log entries with it.
void on_subtransaction_abort() noexcept;
void on_transaction_end() noexcept;

}  // namespace tenure::own_writes
