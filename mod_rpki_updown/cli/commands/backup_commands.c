/* rpki-ca backup, restore and verify. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ca/maintenance/backup.h"
#include "ca/maintenance/verify.h"
#include "cli/commands/commands.h"
#include "cli/framework/arguments.h"
#include "cli/framework/operator.h"
#include "cli/framework/output.h"
#include "lib/base/file.h"
#include "lib/base/pool.h"

#define MAX_BACKUP_SIZE ((size_t)16 << 30)

RPKI_OWNABLE(FILE, fclose)

/* Runs in a process of its own, and leaves either the backup or the error's text in the spool. */
static bool take_snapshot(rpki_call_t call, FILE *spool)
{
    rpki_ca_t *ca = NULL;

    call.pool = rpki_pool_create(NULL);

    bool taken = rpki_operator_open(&call, &ca) &&
                 rpki_backup_write(ca, spool, call.pool, call.error) &&
                 (fflush(spool) == 0 || rpki_fail_system(call.error, errno, "no room for it"));

    apr_pool_destroy(call.pool);
    if (!taken) {
        rewind(spool);
        fwrite(call.error->message, sizeof(call.error->message), 1, spool);
        fflush(spool);
    }
    return taken;
}

/*
 * Opening the store gives up the operator's rights, which are still needed to put the file in
 * place. A spool in memory also keeps requests from waiting on a slow disk or pipe.
 */
static bool spool_backup(const rpki_call_t *call, FILE *spool)
{
    char message[RPKI_ERROR_SIZE] = "";
    int status = 0;
    pid_t process = fork();

    if (process == 0)
        _exit(!take_snapshot(*call, spool));
    if (process < 0 || waitpid(process, &status, 0) < 0)
        return rpki_fail_system(call->error, errno, "cannot start the backup");
    if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
        return true;
    if (WIFEXITED(status) && pread(fileno(spool), message, sizeof(message) - 1, 0) > 0)
        return rpki_fail(call->error, "%s", message);
    return rpki_fail(call->error, "the backup was cut short, and nothing was written");
}

static bool save_spool(const rpki_call_t *call, int spool, const char *path)
{
    off_t size = lseek(spool, 0, SEEK_END);
    void *mapped = mmap(NULL, (size_t)size, PROT_READ, MAP_SHARED, spool, 0);

    if (mapped == MAP_FAILED)
        return rpki_fail_system(call->error, errno, "cannot read the backup back");

    rpki_bytes_t contents = {mapped, (size_t)size};
    bool saved = true;
    if (strcmp(path, "-") == 0)
        fwrite(contents.data, 1, contents.size, stdout);
    else
        saved = rpki_file_replace(path, contents, S_IRUSR | S_IWUSR, call->pool, call->error);
    munmap(mapped, contents.size);
    return saved;
}

static bool backup(const rpki_call_t *call)
{
    const char *path = call->operands[0];
    FILE *spool = rpki_own_FILE(call->pool, fdopen(memfd_create("backup", MFD_CLOEXEC), "w"));

    if (!spool)
        return rpki_fail_system(call->error, errno, "cannot start the backup");
    if (!spool_backup(call, spool) || !save_spool(call, fileno(spool), path))
        return false;
    rpki_note(call->pool, "The backup holds the private keys: keep it as safe as they are.");
    return true;
}

static bool restore(const rpki_call_t *call)
{
    const char *directory = call->options[RPKI_OPTION_DIRECTORY];
    const char *path = call->operands[0];
    rpki_bytes_t contents;
    rpki_ca_t *ca = NULL;

    if (!rpki_argument_file(call, path, MAX_BACKUP_SIZE, &contents))
        return false;

    FILE *in = rpki_own_FILE(call->pool, fmemopen((void *)contents.data, contents.size, "r"));
    if (!in)
        return rpki_fail_system(call->error, errno, "%s", path);
    if (!rpki_backup_restore(in, directory, call->options[RPKI_OPTION_USER],
                             rpki_operator_name(call->pool), &ca, call->pool, call->error))
        return rpki_fail_within(call->error, "cannot restore %s", path);
    rpki_say(call->pool, "Restored the CA into %s.", directory);
    rpki_note(call->pool, "Changes since the backup are lost: import the allocations again, and "
                          "repeat any later revocation.");
    return rpki_operator_publish(call, ca);
}

static bool verify(const rpki_call_t *call)
{
    rpki_verification_t result;
    rpki_ca_t *ca = NULL;

    if (!rpki_operator_open(call, &ca) || !rpki_ca_verify(ca, &result, call->pool, call->error))
        return false;
    for (int i = 0; i < result.problems->nelts; i++)
        rpki_say(call->pool, "%s", APR_ARRAY_IDX(result.problems, i, const char *));
    if (result.problems->nelts > 0)
        return rpki_fail(
            call->error, "found %s",
            rpki_counted((size_t)result.problems->nelts, "problem", "problems", call->pool));
    rpki_say(call->pool, "Checked %s and %s: all is sound.",
             rpki_counted(result.records, "record", "records", call->pool),
             rpki_counted(result.files, "published file", "published files", call->pool));
    return true;
}

const rpki_command_t rpki_backup_commands[] = {
    {.name = "backup",
     .run = backup,
     .arguments = "FILE",
     .summary = "Write the whole CA, private keys included, to one file",
     .details = "This is safe while httpd is serving. FILE is replaced only by a complete backup; "
                "- is standard output.",
     .example = "/var/backups/rpki-ca.backup"},
    {.name = "restore",
     .run = restore,
     .arguments = "FILE [--user]",
     .summary = "Make a CA from a backup, in a new directory",
     .example = "/var/backups/rpki-ca.backup \\\n    --user www-data"},
    {.name = "verify",
     .run = verify,
     .arguments = "",
     .summary = "Check the store, the keys and the published files",
     .details = "The exit status is 1 if anything is wrong.",
     .example = ""},
    {0},
};
