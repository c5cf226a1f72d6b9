/* POSIX ACLs, between the text that entries hold and the xattr in which Linux keeps them. */
#ifndef BASE_ACL_H
#define BASE_ACL_H

#include "base/arena.h"
#include "base/bytes.h"

#include <harc/harc.h>

enum acl_kind { ACCESS_ACL, DEFAULT_ACL, NOT_AN_ACL };

extern const char *const acl_xattr_names[NOT_AN_ACL];

enum acl_kind acl_kind_of_xattr(const char *name);

/* The text of the entry's ACL of that kind. */
const char **acl_in(harc_entry *entry, enum acl_kind kind);

/* The id of a name in an ACL's text, or -1 to leave its rule out. */
typedef int64_t acl_look_up(void *context, const char *name, bool is_group);

/* Fills an empty buffer. It takes the texts of getfacl and of all tar programs. False if the text
 * is malformed, if it has a name and `look_up` is NULL, or if the buffer has failed. */
bool acl_to_xattr(const char *text, struct buffer *xattr, acl_look_up *look_up, void *context);

/* "user::rw-,user:7:r-x,...". NULL if the xattr is malformed, or if the arena has failed. */
const char *acl_to_text(struct bytes xattr, struct arena *arena);

/* Whether a text from acl_to_text() grants what a mode cannot. */
bool acl_extends_mode(enum acl_kind kind, const char *text);

/* `tar --xattrs` stores an ACL as its xattr, with or without the text. This turns such xattrs of an
 * entry into its ACLs. False if memory runs out. */
bool acl_take_from_xattrs(harc_entry *entry, struct arena *arena);

#endif
