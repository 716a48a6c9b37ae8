# What the scripts beside this one share.

fail() {
    echo "$*" >&2
    exit 1
}

can_install() { [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; }

# Root gets the packages installed. Anyone else gets the command, so that nothing asks for a password.
install_system_packages() {
    [ $# -gt 0 ] || return 0
    can_install || fail "Some system packages are missing. On Debian or Ubuntu, run: sudo apt-get install $*"
    apt-get update -q
    DEBIAN_FRONTEND=noninteractive apt-get install -y -q --no-install-recommends "$@"
}
