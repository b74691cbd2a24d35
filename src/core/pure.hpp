// Included last by every source file in core/, to keep the rules free of the server.
#pragma once

#ifdef POSTGRES_H
#error "src/core must not include PostgreSQL's headers"
#endif
