/* The module's one export. */
#include "config.h"
#include "formats/foreign/foreign.h"
#include "formats/foreign/read/source.h"
#include "formats/foreign/write/sink.h"

const void *harc_foreign_entry(void)
{
    static const struct foreign module = {PACKAGE_VERSION, foreign_source_open, foreign_sink_open};
    return &module;
}
