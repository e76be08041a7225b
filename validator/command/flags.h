/* Every option of rpki-validator. */
#ifndef RPKI_VALIDATOR_FLAGS_H
#define RPKI_VALIDATOR_FLAGS_H

/* In the order of the help. */
typedef enum {
    RPKI_FLAG_JSON,
    RPKI_FLAG_PAYLOADS,
    RPKI_FLAG_TAL,
    RPKI_FLAG_TA,
    RPKI_FLAG_REPOSITORY,
    RPKI_FLAG_TIME,
    RPKI_FLAG_PROFILE,
    RPKI_FLAG_STRICT,
    RPKI_FLAG_ALLOW,
    RPKI_FLAG_MAX_DEPTH,
    RPKI_FLAG_JOBS,
    RPKI_FLAG_CACHE,
    RPKI_FLAG_FORMAT,
    RPKI_FLAG_OUTPUT,
    RPKI_FLAG_PARTIAL,
    RPKI_FLAG_REPORT,
    RPKI_FLAG_METRICS,
    RPKI_FLAG_SLURM,
    RPKI_FLAG_RRDP,
    RPKI_FLAG_TLS_CA,
    RPKI_FLAG_SYNC,
    RPKI_FLAG_SYNC_JOBS,
    RPKI_FLAG_SYNC_TIMEOUT,
    RPKI_FLAG_SYNC_DEADLINE,
    RPKI_FLAG_SYNC_MAX_SIZE,
    RPKI_FLAG_RSYNC_PROGRAM,
    RPKI_FLAG_ALLOW_PRIVATE_HOSTS,
    RPKI_FLAG_RTR,
    RPKI_FLAG_HTTP,
    RPKI_FLAG_REFRESH,
    RPKI_FLAG_RUN_TIMEOUT,
    RPKI_FLAG_MAX_ROUTERS,
    RPKI_FLAG_RTR_ON_STOP,
    RPKI_FLAG_HELP,
    RPKI_FLAG_VERSION,
    RPKI_FLAG_COUNT
} rpki_flag_t;

typedef struct {
    const char *name;        /* without the hyphens */
    const char *placeholder; /* of its value; NULL if it takes none */
    const char *help;
} rpki_flag_entry_t;

extern const rpki_flag_entry_t rpki_flags[RPKI_FLAG_COUNT];

#endif
