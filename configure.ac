AC_PREREQ([2.69])
AC_INIT([harc], [3.0.0])
AC_CONFIG_SRCDIR([src/include/harc/codec.h])
AC_CONFIG_AUX_DIR([aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_LN_S
LT_INIT([disable-static dlopen])

m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config is missing: install the package pkg-config])])
PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"], [AC_MSG_ERROR([pkg-config is missing: install the package pkg-config])])

dnl HARC_NEED(PREFIX, MODULE, DEBIAN-PACKAGE)
AC_DEFUN([HARC_NEED], [PKG_CHECK_MODULES([$1], [$2], [],
    [AC_MSG_ERROR([$2 is missing: install its development package ($3 on Debian and Ubuntu)])])])
HARC_NEED([ZSTD], [libzstd >= 1.4.0], [libzstd-dev])
HARC_NEED([LZ4], [liblz4], [liblz4-dev])
HARC_NEED([XXHASH], [libxxhash >= 0.8.0], [libxxhash-dev])
HARC_NEED([ARCHIVE], [libarchive >= 3.4.0], [libarchive-dev])
HARC_NEED([MAGIC], [libmagic], [libmagic-dev])
HARC_NEED([ZLIB], [zlib], [zlib1g-dev])
HARC_NEED([DEFLATE], [libdeflate], [libdeflate-dev])
HARC_NEED([ISAL], [libisal], [libisal-dev])
HARC_NEED([CRYPTO], [libcrypto >= 3.0.0], [libssl-dev])
HARC_NEED([LZMA], [liblzma >= 5.2.0], [liblzma-dev])

dnl HARC_OPTIONAL(NAME, PREFIX, MODULE, DEBIAN-PACKAGE, HAVE-SYMBOL, WHAT-IT-GIVES)
AC_DEFUN([HARC_OPTIONAL], [
    AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [build without $6])])
    AS_IF([test "$with_$1" = no], [harc_have=0], [harc_have=1
        PKG_CHECK_MODULES([$2], [$3], [], [AC_MSG_ERROR(
            [$3 is missing: install its development package ($4 on Debian and Ubuntu), or give --without-$1])])])
    AC_DEFINE_UNQUOTED([$5], [$harc_have], [1 to build with $6, else 0.])
    AM_CONDITIONAL([$5], [test "$harc_have" = 1])])
HARC_OPTIONAL([curl], [CURL], [libcurl >= 7.68.0], [libcurl4-openssl-dev], [HAVE_LIBCURL], [URLs])
HARC_OPTIONAL([fuse], [FUSE], [fuse3 >= 3.10.0], [libfuse3-dev], [HAVE_LIBFUSE], [mounting])

dnl The system's Python comes first: a version manager's does not look under the usual prefixes.
AC_ARG_WITH([python], [AS_HELP_STRING([--without-python], [build without the module for Python])])
AC_ARG_VAR([PYTHON], [the Python, 3.9 or later, for which the module is installed])
AS_IF([test "$with_python" != no], [
    AC_PATH_PROG([PYTHON], [python3], [false], [/usr/bin:$PATH])
    harc_headers=`"$PYTHON" -c 'import sys, sysconfig
if sys.version_info >= (3, 9): print(sysconfig.get_path("include"))'`
    AS_IF([test ! -f "$harc_headers/Python.h"], [AC_MSG_ERROR([Python 3.9 or later is missing: \
install its development package (python3-dev on Debian and Ubuntu), or give --without-python])])
    harc_prefix=$exec_prefix
    test "$harc_prefix" != NONE || harc_prefix=$prefix
    test "$harc_prefix" != NONE || harc_prefix=$ac_default_prefix
    AC_SUBST([PYTHON_CFLAGS], ["-isystem $harc_headers"])
    AC_SUBST([pythondir],
        ['${exec_prefix}'/`"$PYTHON" "$srcdir/src/python/find_folder.py" "$harc_prefix/"`])])
AM_CONDITIONAL([HAVE_PYTHON], [test "$with_python" != no])

dnl Only `make check` needs cmocka, and it says so when cmocka is missing.
PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

AC_SEARCH_LIBS([dlopen], [dl])

dnl Not every build of libxxhash has the variants that pick a vector unit at run time.
saved_LIBS=$LIBS
LIBS="$XXHASH_LIBS $LIBS"
AC_CHECK_FUNCS([XXH3_64bits_dispatch])
LIBS=$saved_LIBS
AC_CHECK_HEADERS([xxh_x86dispatch.h])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNINGS="-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes"
WARNINGS="$WARNINGS -Wcast-qual -Wwrite-strings -Wformat=2 -Wundef -Wvla"
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
