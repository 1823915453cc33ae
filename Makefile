# make          builds build/samplerd and build/libsampler.a, and installs nothing
# make run      starts the daemon        } these install the Debian packages
# make test     runs the tests           } that they lack, and say so
# make bench    runs the benchmarks      }
#
# SANITIZE=address,undefined or SANITIZE=thread builds in a folder of its own.

comma := ,
BUILD ?= build$(if $(SANITIZE),/$(firstword $(subst $(comma), ,$(SANITIZE))))
PYTHON ?= /usr/bin/python3
NEED := deploy/need-packages

ifeq ($(filter -j%,$(MAKEFLAGS))$(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif
MAKEFLAGS += --no-print-directory

CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla -Wcast-qual $(WERROR)
C_WARNINGS := $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings
SANITIZERS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
	-fno-omit-frame-pointer)

PACKAGES := libmicrohttpd gnutls jansson uuid sqlite3 libpq libssl inih libxxhash zlib libcbor nettle
PACKAGE_CFLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) 2>/dev/null))
LIBS = $(shell pkg-config --libs $(PACKAGES)) -lunistring -lstdc++ -lm -pthread

INCLUDES := -I. -Ilib/include -D_GNU_SOURCE $(PACKAGE_CFLAGS)
# A fused multiply-add rounds differently, and seeds must replay on every CPU.
C_DIALECT := -std=c17 -ffp-contract=off -fno-math-errno
COMPILE.c = $(CC) $(C_DIALECT) $(INCLUDES) $(CPPFLAGS) $(C_WARNINGS) $(SANITIZERS) $(CFLAGS)
COMPILE.cpp = $(CXX) -std=c++17 $(INCLUDES) $(CPPFLAGS) $(WARNINGS) $(SANITIZERS) $(CXXFLAGS)
LINK = $(CC) $(SANITIZERS) $(CFLAGS) $(LDFLAGS)

sources = $(sort $(wildcard $(addprefix $(1)/,*.c */*.c */*.cpp)))
objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))

LIB_SOURCES := $(call sources,lib)
PROTO_SOURCES := $(call sources,proto)
SERVER_SOURCES := $(filter-out server/main.c,$(call sources,server))
ARCHIVES := $(BUILD)/libserver.a $(BUILD)/libproto.a $(BUILD)/libsampler.a

.PHONY: all run clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/samplerd $(BUILD)/libsampler.a

run:
	@$(NEED) build
	@$(MAKE) all
	$(BUILD)/samplerd --config config/samplerd.conf $(ARGS)

clean:
	rm -rf build

$(BUILD)/samplerd: $(call objects,server/main.c) $(ARCHIVES)
	@echo "LD $@"
	@$(LINK) -o $@ $^ $(LIBS)

$(BUILD)/libsampler.a: $(call objects,$(LIB_SOURCES))
$(BUILD)/libproto.a: $(call objects,$(PROTO_SOURCES))
$(BUILD)/libserver.a: $(call objects,$(SERVER_SOURCES))
$(ARCHIVES):
	@rm -f $@
	@echo "AR $@"
	@$(AR) rcs $@ $^

# The assembler copies these files into the binary.
$(call objects,server/http/assets.c): $(wildcard proto/openapi.json server/console/*)
$(call objects,server/http/assets.c) tidy/server/http/assets.c: INCLUDES += \
	-DCONSOLE_FILES='"$(notdir $(sort $(wildcard $(addprefix server/console/*.,css js svg))))"'

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(COMPILE.c) -MMD -MP -c -o $@ $<

$(BUILD)/obj/%.o: %.cpp
	@mkdir -p $(@D)
	@echo "CXX $<"
	@$(COMPILE.cpp) -MMD -MP -c -o $@ $<

include $(wildcard tests/*.mk tests/*/*.mk deploy/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
