ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I$(srcdir)/src/include -I$(srcdir)/src \
	-I$(srcdir) $(ZSTD_CFLAGS) $(LZ4_CFLAGS) $(XXHASH_CFLAGS) $(ARCHIVE_CFLAGS) $(MAGIC_CFLAGS) \
	$(ZLIB_CFLAGS) $(ACL_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(WARNINGS)

plugindir = $(libdir)/harc
PLUGIN_LDFLAGS = -module -avoid-version -shared -no-undefined

# Each component's Makemodule.am adds to these.
noinst_LTLIBRARIES =
plugin_LTLIBRARIES =
check_LTLIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
EXTRA_DIST =
CLEANFILES =
unit_tests =

include src/prefix/Makemodule.am
include plugins/huffman/Makemodule.am
include tests/Makemodule.am
