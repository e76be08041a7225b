# shellcheck shell=bash
# The demo's router: BIRD, which `make peers` unpacks, with one good route and one hijacked.

peers=$(realpath -m "$(dirname "${BASH_SOURCE[0]}")/out/peers")

# Puts BIRD on the PATH, and fails if there is none.
find_router() {
    local libraries=("$peers"/{,usr/}lib/*-linux-*)

    PATH=$PATH:$peers/usr/sbin
    LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$(IFS=:; echo "${libraries[*]}")
    export LD_LIBRARY_PATH
    command -v bird birdcl >/dev/null
}

router_has_payloads() {
    birdcl -s bird.ctl show route table roas 2>/dev/null | grep ' AS[0-9]' >/dev/null
}

# start_router RTR_PORT
start_router() {
    mkdir -p servers/router
    cat >bird.conf <<END
router id 192.0.2.1;
log "servers/router/bird.log" all;
roa4 table roas;
protocol rpki validator { roa4 { table roas; }; remote 127.0.0.1 port $1; retry 1; }
filter origin_validation {
    if roa_check(roas, net, bgp_path.last) = ROA_INVALID then reject;
    accept;
}
protocol static isp { ipv4; route 192.0.2.0/26 unreachable { bgp_path.prepend(64500); }; }
protocol static hijacker { ipv4; route 192.0.2.0/27 unreachable { bgp_path.prepend(64511); }; }
END
    start router_has_payloads bird -f -c bird.conf -s bird.ctl
}
