ACLOCAL_AMFLAGS = -I m4
AM_MAKEFLAGS = --no-print-directory

# On 32-bit systems this gives harc times past 2038. Code that passes a time_t or a struct stat to
# another library must keep the width that the library was built with, and uses $(native_time).
native_time = $(AM_CPPFLAGS) -U_TIME_BITS
AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 \
	-I$(srcdir)/src/include -I$(srcdir)/src \
	-I$(srcdir) $(ZSTD_CFLAGS) $(LZ4_CFLAGS) $(XXHASH_CFLAGS) $(ARCHIVE_CFLAGS) $(MAGIC_CFLAGS) \
	$(ZLIB_CFLAGS) $(CRYPTO_CFLAGS) $(ISAL_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(WARNINGS)

plugindir = $(libdir)/harc
formatsdir = $(plugindir)/formats
module_flags = -module -avoid-version -shared -no-undefined

# Modules that a packager may leave out. They stay loaded.
optionaldir = $(plugindir)/modules
optional_flags = $(module_flags) -Wl,-z,nodelete

# Followed by two folders, prints the way from the first to the second.
relative_path = realpath -s -m --relative-to

# Each component's Makemodule.am adds to these.
noinst_LTLIBRARIES =
noinst_PROGRAMS =
plugin_LTLIBRARIES =
optional_LTLIBRARIES =
formats_LTLIBRARIES =
check_LTLIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
EXTRA_DIST = README.md CHANGELOG.md
CLEANFILES =
unit_tests =

include src/base/Makemodule.am
include src/prefix/Makemodule.am
include src/weights/Makemodule.am
include src/codec/Makemodule.am
include src/codec/conformance.am
include src/disk/Makemodule.am
include formats/harc/Makemodule.am
include formats/foreign/Makemodule.am
include formats/foreign/read/Makemodule.am
include formats/foreign/write/Makemodule.am
include src/http/Makemodule.am
include src/mount/Makemodule.am
include src/pipeline/Makemodule.am
include src/api/Makemodule.am
include src/cli/Makemodule.am
include src/python/Makemodule.am
include plugins/store/Makemodule.am
include plugins/zstd/Makemodule.am
include plugins/lz4/Makemodule.am
include plugins/xz/Makemodule.am
include plugins/huffman/Makemodule.am
include plugins/lzhuff/Makemodule.am
include plugins/mix/Makemodule.am
include packaging/Makemodule.am
include tests/bench/Makemodule.am
include tests/Makemodule.am
