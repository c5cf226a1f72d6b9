# What the tests of encryption share.
# shellcheck shell=bash

needs_encryption() {
    needs age age-keygen
}

# make_keys NAME...: the identity NAME.key, and its public key in NAME.pub.
make_keys() {
    local name
    for name; do
        age-keygen -o "$name.key" 2>/dev/null
        age-keygen -y "$name.key" >"$name.pub"
    done
}
