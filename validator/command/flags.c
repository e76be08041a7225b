#include "validator/command/flags.h"

#include <stddef.h>

const rpki_flag_entry_t rpki_flags[RPKI_FLAG_COUNT] = {
    [RPKI_FLAG_TAL] = {"tal", "FILE|DIR", "a trust anchor locator, or each *.tal in DIR"},
    [RPKI_FLAG_TA] = {"ta", "FILE", "a trust anchor's certificate, or its information"},
    [RPKI_FLAG_REPOSITORY] = {"repository", "DIR",
                              "the mirror: rsync://HOST/PATH is DIR/HOST/PATH"},
    [RPKI_FLAG_TIME] = {"time", "TIME", "validate at this RFC 3339 time (default: now)"},
    [RPKI_FLAG_PROFILE] = {"profile", "rfc|draft", "today's RFCs (default), or draft-10 of 2008"},
    [RPKI_FLAG_STRICT] = {"strict", NULL, "make every breach of a MUST an error"},
    [RPKI_FLAG_ALLOW] = {"allow", "RULE", "make this rule a warning; may be repeated"},
    [RPKI_FLAG_MAX_DEPTH] = {"max-depth", "N", "levels of CAs below a trust anchor (default: 32)"},
    [RPKI_FLAG_JOBS] = {"jobs", "N", "threads (default: one for each core)"},
    [RPKI_FLAG_CACHE] = {"cache", "DIR", "each point's last good copy, and its result"},
    [RPKI_FLAG_FORMAT] = {"format", "FORMAT", "csv (default), json, bird or openbgpd"},
    [RPKI_FLAG_OUTPUT] = {"output", "FILE", "replace this file (default: standard output)"},
    [RPKI_FLAG_PARTIAL] = {"partial", NULL, "write it even if an anchor or this machine fails"},
    [RPKI_FLAG_REPORT] = {"report", "FILE", "write a line of JSON for each object"},
    [RPKI_FLAG_METRICS] = {"metrics", "FILE", "write the run's figures for Prometheus"},
    [RPKI_FLAG_SLURM] = {"slurm", "FILE", "apply local filters and assertions (RFC 8416)"},
    [RPKI_FLAG_SYNC] = {"sync", NULL, "fetch into the mirror with rsync"},
    [RPKI_FLAG_SYNC_JOBS] = {"sync-jobs", "N", "modules fetched at once (default: 16)"},
    [RPKI_FLAG_SYNC_TIMEOUT] = {"sync-timeout", "DURATION", "for one module (default: 15m)"},
    [RPKI_FLAG_SYNC_DEADLINE] = {"sync-deadline", "DURATION", "for all modules (default: 1h)"},
    [RPKI_FLAG_SYNC_MAX_SIZE] = {"sync-max-size", "SIZE", "of one module (default: 4G)"},
    [RPKI_FLAG_RSYNC_PROGRAM] = {"rsync-program", "FILE", "the program to run (default: rsync)"},
    [RPKI_FLAG_ALLOW_PRIVATE_HOSTS] = {"allow-private-hosts", NULL,
                                       "also fetch from loopback and private addresses"},
    [RPKI_FLAG_JSON] = {"json", NULL, "print a line of JSON for each"},
    [RPKI_FLAG_HELP] = {"help", NULL, "explain a command; also -h"},
    [RPKI_FLAG_VERSION] = {"version", NULL, "print the version"},
};
