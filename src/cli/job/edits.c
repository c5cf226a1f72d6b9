/* Turns owners and dates, as they are typed, into the numbers and names of a harc_edits. */
#include "cli/job/edits.h"

#include "cli/args/date.h"
#include "cli/output/message.h"
#include "cli/output/units.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/stat.h>

enum owner_kind { USER, GROUP };

struct typed_owner {
    const char *name; /* Or NULL. */
    bool has_id;
    uint32_t id;
};

/* Looks an account up by its name or, if it has none, by its id. It stays as it is if unknown. */
static void complete_account(struct typed_owner *account, enum owner_kind kind)
{
    const char *name = account->name;
    if (kind == USER) {
        const struct passwd *user = name ? getpwnam(name) : getpwuid(account->id);
        if (user)
            *account = (struct typed_owner){user->pw_name, true, user->pw_uid};
    } else {
        const struct group *group = name ? getgrnam(name) : getgrgid(account->id);
        if (group)
            *account = (struct typed_owner){group->gr_name, true, group->gr_gid};
    }
}

/* The highest id means "no change" to chown(). */
static bool parse_id(const char *text, struct typed_owner *account)
{
    int64_t id;
    if (!parse_integer(text + (*text == '+'), &id) || id < 0 || id >= UINT32_MAX)
        return false;
    account->has_id = true;
    account->id = (uint32_t)id;
    return true;
}

static bool is_number(const char *text)
{
    return !text[strspn(text, "+-0123456789")];
}

/* Reads NAME, ID or NAME:ID. Leaves `account` alone if the flag is absent. */
static bool read_account(struct edits *edits, const struct args *args, enum owner_kind kind,
                         enum edits_style style, struct typed_owner *account)
{
    const char *flag = kind == USER ? "owner" : "group";
    const char *text = args_value(args, flag);
    if (!text)
        return true;
    const char *colon = strchr(text, ':');
    const char *id = colon ? colon + 1 : is_number(text) ? text : NULL;
    if (id && !parse_id(id, account)) {
        say(NULL, "--%s needs a name, a number below 4294967295, or NAME:NUMBER, not '%s'", flag,
            text);
        return false;
    }
    const size_t name_length = id == text ? 0 : strcspn(text, ":");
    if (name_length > 0)
        account->name = arena_text(&edits->arena, text, name_length);
    const bool wants_name = !account->name && (style == EDITS_AS_TAR || account->id == 0);
    if (!id || wants_name)
        complete_account(account, kind);
    account->name = arena_string(&edits->arena, account->name);
    if (edits->arena.failed)
        return say_no_memory();
    if (account->has_id || style == EDITS_AS_TAR)
        return true;
    say(NULL,
        "--%s names '%s', which this system does not know: give its number too, as in %s:1000",
        flag, text, text);
    return false;
}

static bool read_mtime(const char *text, int64_t *seconds)
{
    if (*text == '/' || *text == '.') {
        struct stat status;
        if (stat(text, &status) != 0)
            return say_errno(errno, text, "take the time for --mtime");
        *seconds = status.st_mtime;
        return true;
    }
    if (date_parse(text, DATE_EARLIEST, seconds))
        return true;
    say(NULL,
        "--mtime needs @SECONDS, a date such as '2026-03-31 12:00 UTC', or a file's path that "
        "begins with '.' or '/', not '%s'",
        text);
    return false;
}

bool edits_read(struct edits *edits, const struct args *args, enum edits_style style)
{
    *edits = (struct edits){.options = HARC_INIT(harc_edits)};
    harc_edits *options = &edits->options;
    struct typed_owner user = {0};
    struct typed_owner group = {0};
    const char *mtime = args_value(args, "mtime");
    if (!read_account(edits, args, USER, style, &user))
        return false;
    if (!read_account(edits, args, GROUP, style, &group))
        return false;
    if (mtime && !read_mtime(mtime, &options->mtime))
        return false;
    options->flags = (user.has_id ? HARC_EDIT_UID : 0) | (group.has_id ? HARC_EDIT_GID : 0) |
                     (mtime ? HARC_EDIT_MTIME : 0);
    options->uid = user.id;
    options->gid = group.id;
    options->user = user.name;
    options->group = group.name;
    options->mode = args_value(args, "mode");
    options->prefix = args_value(args, "prefix");
    edits->were_given = options->flags || options->mode || options->prefix;
    return true;
}

void edits_free(struct edits *edits)
{
    arena_free(&edits->arena);
}
