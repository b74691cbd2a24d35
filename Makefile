EXTENSION = pg_tenure
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" $(EXTENSION).control)
PG_CONFIG ?= pg_config

MODULE_big = pg_tenure
OBJS := $(patsubst %.cpp,%.o,$(shell cat sources.txt))
SQL_PARTS := $(sort $(wildcard sql/*/*.sql))
DATA_built = build/$(EXTENSION)--$(EXTVERSION).sql

PG_CPPFLAGS = -Isrc -isystem $(shell $(PG_CONFIG) --includedir-server)
PG_CXXFLAGS = -std=c++20 -Wextra -Wno-register -fvisibility=hidden -fno-plt -MMD -MP
SHLIB_LINK = -lstdc++ -licuuc
EXTRA_CLEAN = build $(OBJS:.o=.d)

override with_llvm = no
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(DATA_built): $(SQL_PARTS) $(wildcard sql/*/)
	@mkdir -p $(@D)
	@cat $(SQL_PARTS) > $@

-include $(OBJS:.o=.d)
