#include "protocol/dialect/status.h"

#include <string.h>
#include <strings.h>

static const char *const languages[] = {"en", "es", "pt", "fr", "de"};

enum {
    ENGLISH = 0,
    LANGUAGE_COUNT = RPKI_COUNT(languages),
    FULL_QUALITY = 1000
};

typedef struct {
    rpki_status_t status;
    const char *text[LANGUAGE_COUNT];
} status_row_t;

static const status_row_t statuses[] = {
    {RPKI_STATUS_ALREADY_PROCESSING,
     {"already processing request", "ya se está procesando una solicitud; espere su respuesta",
      "já há uma solicitação em processamento; aguarde a resposta",
      "une requête est déjà en cours ; attendez sa réponse",
      "eine Anfrage wird bereits bearbeitet; warten Sie auf die Antwort"}},
    {RPKI_STATUS_BAD_VERSION,
     {"version number error", "número de versión incorrecto; use la versión 1",
      "número de versão incorreto; use a versão 1",
      "numéro de version incorrect ; utilisez la version 1",
      "falsche Versionsnummer; verwenden Sie Version 1"}},
    {RPKI_STATUS_UNRECOGNISED,
     {"unrecognised request type", "tipo de solicitud, elemento o atributo no reconocido",
      "tipo de solicitação, elemento ou atributo não reconhecido",
      "type de requête, élément ou attribut inconnu",
      "Anfragetyp, Element oder Attribut unbekannt"}},
    {RPKI_STATUS_SCHEDULED,
     {"request scheduled for processing", "la solicitud está en cola", "a solicitação está na fila",
      "la requête est en file d'attente", "die Anfrage ist zur Bearbeitung vorgemerkt"}},
    {RPKI_STATUS_NO_SUCH_CLASS,
     {"request - no such resource class", "solicitud: la clase de recursos no existe",
      "solicitação: a classe de recursos não existe",
      "requête : cette classe de ressources n'existe pas",
      "Anfrage: die Ressourcenklasse existiert nicht"}},
    {RPKI_STATUS_NO_RESOURCES,
     {"request - no resources allocated in resource class",
      "solicitud: no hay recursos asignados en la clase",
      "solicitação: não há recursos alocados na classe",
      "requête : aucune ressource n'est allouée dans cette classe",
      "Anfrage: in der Klasse sind keine Ressourcen zugeteilt"}},
    {RPKI_STATUS_BAD_REQUEST,
     {"request - badly formed certificate request", "solicitud de certificado mal formada",
      "solicitação de certificado malformada", "demande de certificat mal formée",
      "fehlerhafter Zertifikatsantrag"}},
    {RPKI_STATUS_KEY_IN_USE,
     {"request - already used key in request", "solicitud: la clave ya está en uso; genere otra",
      "solicitação: a chave já está em uso; gere outra",
      "requête : la clé est déjà utilisée ; créez-en une autre",
      "Anfrage: der Schlüssel wird bereits verwendet; erzeugen Sie einen neuen"}},
    {RPKI_STATUS_REVOKE_NO_SUCH_CLASS,
     {"revoke - no such resource class", "revocación: la clase de recursos no existe",
      "revogação: a classe de recursos não existe",
      "révocation : cette classe de ressources n'existe pas",
      "Widerruf: die Ressourcenklasse existiert nicht"}},
    {RPKI_STATUS_REVOKE_NO_SUCH_KEY,
     {"revoke - no such key", "revocación: la clave no existe", "revogação: a chave não existe",
      "révocation : cette clé n'existe pas", "Widerruf: der Schlüssel existiert nicht"}},
    {RPKI_STATUS_INTERNAL_ERROR,
     {"internal server error - request not performed",
      "error interno del servidor; inténtelo de nuevo más tarde",
      "erro interno do servidor; tente novamente mais tarde",
      "erreur interne du serveur ; réessayez plus tard",
      "interner Serverfehler; versuchen Sie es später erneut"}},
};

static const status_row_t *find_status(uint64_t status)
{
    for (size_t i = 0; i < RPKI_COUNT(statuses); i++) {
        if (statuses[i].status == status)
            return &statuses[i];
    }
    return NULL;
}

const char *rpki_status_text(uint64_t status)
{
    const status_row_t *row = find_status(status);
    return row ? row->text[ENGLISH] : NULL;
}

/* The weight of one item of Accept-Language, in thousandths (RFC 9110 section 12.4.2). */
static int quality_of(const char *item, size_t length)
{
    const char *equals = memchr(item, '=', length);
    if (!equals || equals[1] == '1')
        return FULL_QUALITY;
    if (strncmp(equals, "=0.", 3) != 0)
        return 0;

    int quality = 0;
    const char *digit = equals + 3;
    for (int place = 100; place > 0 && *digit >= '0' && *digit <= '9'; place /= 10)
        quality += place * (*digit++ - '0');
    return quality;
}

/* The client's favourite among our languages. A regional tag such as pt-BR counts as its parent. */
static size_t preferred_language(const char *header)
{
    size_t best = ENGLISH;
    int best_quality = 0;
    for (const char *item = header; *item; item += strcspn(item, ",")) {
        item += strspn(item, ", \t");
        size_t tag_length = strcspn(item, "-;, \t");
        int quality = quality_of(item, strcspn(item, ","));
        for (size_t i = 0; i < LANGUAGE_COUNT; i++) {
            if (quality > best_quality && tag_length == strlen(languages[i]) &&
                strncasecmp(item, languages[i], tag_length) == 0) {
                best = i;
                best_quality = quality;
            }
        }
    }
    return best;
}

rpki_refusal_t rpki_refusal_from_error(const rpki_error_t *error, rpki_dialect_t dialect,
                                       const char *accept_language)
{
    const rpki_dialect_rules_t *rules = rpki_dialect_rules(dialect);
    const status_row_t *row = find_status((uint64_t)error->code);
    rpki_refusal_t refusal = {.description = error->message};

    if (!row) {
        row = find_status(RPKI_STATUS_INTERNAL_ERROR);
        refusal.description = "internal server error: try again later, and tell the parent's "
                              "operator if it persists";
    }
    refusal.status = row->status;
    if (row->status == RPKI_STATUS_KEY_IN_USE && !rules->has_key_in_use_status)
        refusal.status = RPKI_STATUS_BAD_REQUEST;
    /* Krill cannot read an empty description. */
    if (!*refusal.description)
        refusal.description = row->text[ENGLISH];

    size_t language = accept_language ? preferred_language(accept_language) : ENGLISH;
    if (language != ENGLISH && rules->has_second_description) {
        refusal.language = languages[language];
        refusal.translation = row->text[language];
    }
    return refusal;
}
