# The fuzz targets, with ASan and UBSan. Run from the top of the repository, by tools/fuzz.
OUT = build/fuzz
CLANG ?= $(shell command -v ccache) clang++
export CCACHE_NOHASHDIR = 1
FLAGS = -std=c++20 -Isrc -g -O1 -MMD -MP -fsanitize=address,undefined -fno-sanitize-recover=all

objects = $(patsubst %.cpp,$(OUT)/%.o,$(1))
ROLE_FILES = $(call objects,$(wildcard src/core/role_files/*.cpp) src/core/permission.cpp)

$(OUT)/role_csv $(OUT)/role_yaml: $(ROLE_FILES)
$(OUT)/names: $(call objects,$(addprefix src/core/,permission.cpp lifecycle.cpp names.cpp))
$(OUT)/mail: $(call objects,$(addprefix src/mailer/,address.cpp encoding.cpp message.cpp) \
  src/core/mail_address.cpp)

$(OUT)/%: $(OUT)/test/fuzz/%_fuzz.o
	$(CLANG) $(FLAGS) -fsanitize=fuzzer -o $@ $^ -lyaml -lcsv -licuuc

$(OUT)/%.o: %.cpp
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) -fsanitize=fuzzer-no-link -c -o $@ $<

.SECONDARY:
-include $(shell find $(OUT) -name '*.d' 2>/dev/null)
