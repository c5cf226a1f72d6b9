# Builds the fuzz targets, for tests/fuzz/run. It does without configure and libtool, which would
# take as long again as the compiler. A target may call the library, or reach into any of its parts.
CLANG ?= clang
HARC_FUZZ_SANITIZERS ?= address,undefined
packages := libcrypto libdeflate libisal liblzma libzstd liblz4 libxxhash libarchive libmagic zlib
flags := -std=c11 -pthread -fPIC -O1 -gline-tables-only -MMD -MP \
	-fsanitize=$(HARC_FUZZ_SANITIZERS),fuzzer-no-link -fno-sanitize-recover=all \
	-D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I. -I$(source)/src/include -I$(source)/src -I$(source) \
	$(shell pkg-config --cflags $(packages))
libs := -Wl,--as-needed $(shell pkg-config --libs $(packages)) -ldl -lm

# $(call objects,FOLDERS)
objects = $(patsubst $(source)/%.c,obj/%.o,$(sort $(shell find $(addprefix $(source)/,$1) -name '*.c')))
unused := obj/src/cli/% obj/src/http/% obj/src/mount/fuse/% obj/src/python/% \
	obj/plugins/lz4/% obj/plugins/mix/% obj/plugins/xz/%
parts := $(filter-out $(unused),$(call objects,src formats plugins))

# The library looks for modules in harc/, beside the file that it is linked into.
modules := harc/huffman.so harc/lzhuff.so harc/lz4.so harc/mix.so harc/xz.so harc/formats/foreign.so \
	harc/formats/crypto.so
harc/huffman.so: $(call objects,plugins/huffman)
harc/lzhuff.so: $(call objects,plugins/lzhuff)
harc/lz4.so: $(call objects,plugins/lz4)
harc/mix.so: $(call objects,plugins/mix)
harc/xz.so: $(call objects,plugins/xz)
harc/formats/crypto.so: obj/formats/harc/seal/crypto_module.o
harc/formats/foreign.so: $(call objects,formats/foreign)

# libFuzzer keeps reading the counters of a module that was closed, so none may be unloaded.
$(modules): parts.a
	@mkdir -p $(@D)
	$(CLANG) $(flags) -shared -Wl,-z,nodelete,-Bsymbolic -o $@ $(filter %.o,$^) parts.a $(libs)

%_fuzz: obj/tests/fuzz/%_fuzz.o parts.a $(modules)
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $(filter %.o,$^) parts.a $(libs)

keys_fuzz: obj/src/cli/job/key_words.o
lzhuff_decode_fuzz lzhuff_round_trip_fuzz: %: obj/tests/fuzz/%.o obj/tests/unit/lzhuff_rig.o \
		$(filter-out %/plugin.o,$(call objects,plugins/lzhuff plugins/huffman src/prefix))
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $^ -lm

# The kernels and the search compare at every byte. Tracing that guides nothing, and halves the speed.
$(filter %/portable.o %/search.o %/encode.o,$(call objects,plugins/lzhuff plugins/huffman)) \
$(call objects,plugins/lzhuff/x86 plugins/huffman/x86) obj/tests/unit/lzhuff_rig.o: \
	flags += -fno-sanitize-coverage=trace-cmp

base_fuzz: obj/tests/fuzz/base_fuzz.o obj/src/codec/conformance_rig.o \
		obj/src/codec/conformance_samples.o $(call objects,plugins/huffman src/prefix src/weights)
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $^ -lm

mix_fuzz: obj/tests/fuzz/mix_fuzz.o obj/tests/unit/mix_samples.o obj/src/codec/conformance_rig.o \
		obj/src/codec/conformance_samples.o $(call objects,plugins/mix)
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $^ -lm

xz_fuzz: obj/tests/fuzz/xz_fuzz.o obj/src/codec/conformance_rig.o $(call objects,plugins/xz)
	$(CLANG) $(flags) -fsanitize=fuzzer -o $@ $^ $(libs)

parity_fuzz: obj/tests/unit/parity_rig.o

container_fuzz: obj/tests/fuzz/container_mend.o
container_fuzz: private libs += -Wl,--wrap=hash_bytes

parts.a: $(parts)
	rm -f $@
	$(AR) qcs $@ $^

obj/%.o: $(source)/%.c | config.h
	@mkdir -p $(@D)
	$(CLANG) $(flags) -c -o $@ $<

config.h:
	printf '#define %s\n' 'PACKAGE_VERSION "fuzz"' 'HAVE_LIBFUSE 0' 'HAVE_LIBCURL 0' >$@

.SECONDARY:
-include $(shell find . -name '*.d')
