// What an update script needs and SQL cannot do.
#include "core/error.hpp"
#include "pg/values.hpp"

extern "C" {
#include "commands/extension.h"
#include "executor/spi.h"
}

namespace tenure {

// The server records what is granted while creating_extension is set as the extension's own doing.
// On an error it clears the flag itself.
TENURE_FUNCTION(run_outside_script) {
  if (!creating_extension) throw Error(sqlstate::kWrongState, "no update script is running");
  const char* command = DatumGetCString(pg::from_cstring(pg::to_bytes(PG_GETARG_DATUM(0))));
  pg::guard([command] {
    creating_extension = false;
    SPI_connect();
    SPI_execute(command, false, 0);
    SPI_finish();
    creating_extension = true;
  });
  PG_RETURN_VOID();
}

}  // namespace tenure
