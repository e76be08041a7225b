# shellcheck shell=bash
# What dependencies.sh and peers.sh ask of apt.

has_apt() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

is_installed() {
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

apt_as_root() {
    local command=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 "$@")

    if ((EUID == 0)); then
        "${command[@]}"
    elif command -v sudo >/dev/null; then
        sudo "${command[@]}"
    else
        echo "There is no sudo here. As root, run: apt-get $*" >&2
        return 1
    fi
}

# One unreachable source must not stop us; if it matters, the download that follows says so.
update_package_lists() {
    apt_as_root update || true
}
