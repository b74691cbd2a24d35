#pragma once

namespace tenure {

void init_cache_functions();

}  // namespace tenure
