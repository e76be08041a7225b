/* Every option of rpki-ca. An option means the same in each command that takes it. */
#ifndef RPKI_CLI_OPTIONS_H
#define RPKI_CLI_OPTIONS_H

typedef enum {
    RPKI_OPTION_DIRECTORY,
    RPKI_OPTION_HELP,
    RPKI_OPTION_VERSION,
    RPKI_OPTION_ANCHOR,
    RPKI_OPTION_AS,
    RPKI_OPTION_CHILD,
    RPKI_OPTION_CLASS,
    RPKI_OPTION_CRMF_AUTHENTICATOR,
    RPKI_OPTION_DIALECT,
    RPKI_OPTION_DRY_RUN,
    RPKI_OPTION_FORCE,
    RPKI_OPTION_HANDLE,
    RPKI_OPTION_IPV4,
    RPKI_OPTION_IPV6,
    RPKI_OPTION_JSON,
    RPKI_OPTION_KEY_STORE,
    RPKI_OPTION_LIMIT,
    RPKI_OPTION_MAX_LENGTH,
    RPKI_OPTION_NAME,
    RPKI_OPTION_NO_CRMF,
    RPKI_OPTION_NO_TLS_CA,
    RPKI_OPTION_NO_TLS_CERT,
    RPKI_OPTION_PROFILE,
    RPKI_OPTION_PUBLISHED,
    RPKI_OPTION_REASON,
    RPKI_OPTION_REPOSITORY,
    RPKI_OPTION_REQUEST,
    RPKI_OPTION_RESPONSE,
    RPKI_OPTION_SEARCH,
    RPKI_OPTION_SELF_SIGNED,
    RPKI_OPTION_SERVICE_URL,
    RPKI_OPTION_SIA_HEAD,
    RPKI_OPTION_SINCE,
    RPKI_OPTION_STAGED,
    RPKI_OPTION_TIME,
    RPKI_OPTION_TIMEOUT,
    RPKI_OPTION_TLS_CA,
    RPKI_OPTION_TLS_CERT,
    RPKI_OPTION_USER,
    RPKI_OPTION_COUNT
} rpki_option_t;

typedef struct {
    const char *name;        /* without the hyphens */
    const char *placeholder; /* of its value; NULL if it takes none */
    const char *help;
} rpki_option_spec_t;

extern const rpki_option_spec_t rpki_options[RPKI_OPTION_COUNT];

#endif
