#!/usr/bin/env bats
# Help, and the answers to a command line that is wrong.

load helpers

@test "--version names the release" {
    expect 0 harc --version
    prints_exactly "harc $(configured PACKAGE_VERSION)"
    expect 0 as_user harc --version
}

@test "without a command the help goes to standard error" {
    expect 2 harc
    says 'Usage: harc COMMAND'
    prints_exactly ''
}
