/* sd_notify(3), which is one datagram and needs no library. */
#ifndef RPKI_VALIDATOR_SYSTEMD_H
#define RPKI_VALIDATOR_SYSTEMD_H

/* Such as "READY=1". It does nothing unless NOTIFY_SOCKET is set. */
void rpki_systemd_notify(const char *state);

#endif
