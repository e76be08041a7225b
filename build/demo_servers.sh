# shellcheck shell=bash
# The demo's scenery: a folder to work in, httpd and rsyncd run from conf/, and their removal.

declare -A https_port rsync_port
servers=()

clean_up() {
    local status=$?

    trap '' INT TERM HUP PIPE
    set +e
    if ((${#servers[@]} > 0)); then
        kill "${servers[@]}" 2>/dev/null
        wait "${servers[@]}"
    fi
    if grep -s 'exit signal' "$work"/servers/*/httpd.log >&2; then
        status=1
    fi
    if ((status > 0 && status < 128)); then
        echo "The demo failed. The servers' logs end with:" >&2
        tail -n 5 "$work"/servers/*/*.log >&2
    fi
    rm -rf "$work"
    exit "$status"
}

# prepare PRODUCTS: puts the programs on the PATH, and moves to a new folder.
prepare() {
    products=$(realpath "$1")
    conf=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../conf")
    PATH=$products:$PATH:/usr/sbin

    umask 022
    work=$(mktemp -d -t rpki-demo-XXXXXX)
    trap clean_up EXIT
    trap 'exit 130' INT TERM HUP PIPE
    chmod 755 "$work"
    cd "$work" || exit
    openssl req -x509 -newkey rsa:2048 -noenc -keyout tls.key -out tls.pem -subj /CN=127.0.0.1 \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE 2>/dev/null
}

# has_socket PORT [STATE]: whether the kernel lists a TCP socket with that local port.
has_socket() {
    grep -qsE "^ *[0-9]+: [0-9A-F]+:$(printf %04X "$1") [0-9A-F:]+ ${2-}" /proc/net/tcp{,6}
}

next_port=$((10000 + RANDOM % 9000))

advance_to_free_port() {
    while has_socket $((++next_port)); do :; done
}

choose_ports() {
    advance_to_free_port
    https_port[$1]=$next_port
    advance_to_free_port
    rsync_port[$1]=$next_port
    mkdir -p "servers/$1"
}

is_listening() {
    has_socket "$1" 0A
}

# start CONDITION COMMAND...: in a session of its own, since httpd signals its whole process group.
start() {
    local ready=$1 tries

    shift
    printf '\n$ %s &\n' "$*"
    setsid "$@" </dev/null &
    servers+=($!)
    for ((tries = 0; tries < 600; tries++)); do
        $ready && return
        kill -0 "${servers[-1]}" 2>/dev/null || break
        sleep 0.1
    done
    echo "$1 did not start." >&2
    return 1
}

start_rsyncd() {
    local folder=servers/$1

    cat >"$folder/rsyncd.conf" <<END
log file = $work/$folder/rsyncd.log
&merge $conf/rsyncd.conf
path = $work/$1/publish/current
lock file = $work/$folder/rsyncd.lock
$( ((EUID == 0)) || echo 'use chroot = no')
END
    start "is_listening ${rsync_port[$1]}" rsync --daemon --no-detach --address=127.0.0.1 \
        --port="${rsync_port[$1]}" --config="$folder/rsyncd.conf"
}

start_httpd() {
    local folder=$work/servers/$1 modules

    modules=$("${APXS:-apxs}" -q LIBEXECDIR)
    cat >"$folder/httpd.conf" <<END
ServerName 127.0.0.1
DefaultRuntimeDir "$folder"
PidFile httpd.pid
ErrorLog httpd.log
$( ((EUID != 0)) || printf '%s www-data\n' User Group)
LoadModule mpm_event_module $modules/mod_mpm_event.so
LoadModule authz_core_module $modules/mod_authz_core.so
LoadModule ssl_module $modules/mod_ssl.so
LoadModule rpki_updown_module "$products/mod_rpki_updown.so"
Define APACHE_LOG_DIR "$folder"
Define RPKI_DIRECTORY "$work/$1"
Define RPKI_TLS_CERTIFICATE "$work/tls.pem"
Define RPKI_TLS_KEY "$work/tls.key"
Define RPKI_PORT ${https_port[$1]}
Define RPKI_LISTEN 127.0.0.1:${https_port[$1]}
Define RPKI_LOCAL_CONF "$folder/none.conf"
Include "$conf/rpki-updown.conf"
END
    start "is_listening ${https_port[$1]}" apache2 -D FOREGROUND -d "$folder" -f httpd.conf
}
