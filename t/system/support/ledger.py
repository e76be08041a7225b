"""Children that issue and revoke at random, and a ledger of all that the issuer has told them."""

import contextlib
import http.client
import itertools
import random
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from support import keys, process
from support.client.child import Child
from support.client.cms import seconds
from support.client.reply import Reply
from support.issuer import Issuer
from support.products import Certificate, PublicationPoint

MAX_KEYS = 3
BURST, PAUSE = 3, 0.15  # a paced child waits so many seconds after its first few requests
PASSING_FAULTS = (2001, 503)


class Ledger:
    """Notices any serial, manifest number or CRL number that is used twice."""

    def __init__(self) -> None:
        self.acknowledged = 0
        self.revoked: set[int] = set()
        self.latest: PublicationPoint | None = None
        self._by_serial: dict[int, Certificate] = {}
        self._lock = threading.Lock()

    def note_certificate(self, certificate: Certificate) -> None:
        assert self._by_serial.setdefault(certificate.serial, certificate) == certificate
        assert certificate.serial not in self.revoked, "a revoked certificate came back"

    def note_publication(self, issuer: Issuer) -> PublicationPoint:
        with self._lock:
            old, new = self.latest, issuer.point()
            if old and new.manifest_der != old.manifest_der:
                assert new.manifest_number > old.manifest_number
                assert new.this_update > old.this_update
                assert new.crl_number > old.crl_number or new.crl_der == old.crl_der
                assert new.revoked >= old.revoked, "a revocation was forgotten"
                assert new.signer.serial not in self._by_serial
            self._by_serial[new.signer.serial] = new.signer
            self.latest = new
            return new


class Holder:
    """A child that knows what it must hold: all but the outcome of a request that was cut off."""

    def __init__(self, child: Child, ledger: Ledger, seed: float) -> None:
        self.child = child
        self.certificates: dict[bytes, Certificate] = {}  # by key identifier
        self._ledger = ledger
        self._random = random.Random(seed)
        self._keys: dict[bytes, keys.Key] = {}
        self._in_doubt: bytes | None = None
        self._cut_off = False

    def _send(self, message: bytes) -> Reply | None:
        """None after a passing fault. The client lock may outlive only a request that was cut."""
        try:
            reply = self.child.send(message)
        except TimeoutError:
            raise
        except (OSError, http.client.HTTPException):
            self._cut_off = True
            return None
        if reply.outcome in PASSING_FAULTS or (reply.outcome == 1101 and self._cut_off):
            return None
        self._cut_off = False
        return reply

    def _settle(self, key_id: bytes, certificate: Certificate | None) -> None:
        old = self.certificates.pop(key_id, None)
        if certificate:
            self._ledger.note_certificate(certificate)
            self.certificates[key_id] = certificate
        if old and old != certificate:
            self._ledger.revoked.add(old.serial)
        self._in_doubt = None

    def check(self) -> bool:
        """Compares the issuer's list with what it has acknowledged. False if there is no answer."""
        reply = self._send(self.child.message())
        if reply:
            listed = {each.key_id: each for each in reply.classes["main"].certificates}
            if self._in_doubt:
                self._settle(self._in_doubt, listed.get(self._in_doubt))
            for key_id, old in list(self.certificates.items()):
                # What was signed before the clock stepped back may have been signed again.
                if seconds(old.x509.not_valid_before) > self.child.now():
                    assert listed[key_id].sets == old.sets
                    self._settle(key_id, listed[key_id])
            assert listed == self.certificates
        return bool(reply)

    def step(self) -> None:
        """One request: for a new key, for other resources under an old one, or to revoke one."""
        if self._in_doubt:
            if not self.check():
                time.sleep(0.02)
            return
        held = sorted(self.certificates)
        is_new = self._random.randrange(MAX_KEYS) >= len(held)
        key = keys.fresh() if is_new else self._keys[self._random.choice(held)]
        key_id = self._in_doubt = keys.key_id(key)
        self._keys[key_id] = key
        if is_new or self._random.random() < 0.5:
            address = f"192.0.2.{self._random.randrange(256)}/32"
            if reply := self._send(self.child.issue_message("main", key, ipv4=address)):
                assert reply.certificate.sets == ("", address, "")
                self._settle(key_id, reply.certificate)
        elif reply := self._send(self.child.revoke_message("main", key)):
            assert reply.outcome == "revoke_response", reply
            self._settle(key_id, None)
        self._ledger.acknowledged += bool(reply)


class Traffic:
    def __init__(self, issuer: Issuer, seed: int = 0, children: int = 4,
                 paced: bool = False) -> None:
        self.issuer = issuer
        self.paced = paced
        self.ledger = Ledger()
        self.holders = [Holder(issuer.holder(), self.ledger, seed + number / children)
                        for number in range(children)]

    @contextlib.contextmanager
    def flowing(self) -> Iterator[None]:
        """Every child sends requests while the block runs, and each new tree is looked at."""
        stop = threading.Event()

        def talk(holder: Holder) -> None:
            for sent in itertools.count():
                if stop.wait(PAUSE if self.paced and sent >= BURST else 0):
                    return
                holder.step()

        def watch() -> None:
            seen = self.issuer.current.readlink()
            while not stop.wait(0.02):
                if seen != (seen := self.issuer.current.readlink()):
                    self.ledger.note_publication(self.issuer)

        with ThreadPoolExecutor(len(self.holders) + 1) as pool:
            tasks = [pool.submit(watch), *(pool.submit(talk, each) for each in self.holders)]
            try:
                yield
            finally:
                stop.set()
                for task in tasks:
                    task.result()

    def wait_for_progress(self, requests: int = 4) -> None:
        goal = self.ledger.acknowledged + requests
        process.wait_for(lambda: self.ledger.acknowledged >= goal, "requests to be answered")

    def check_service(self) -> None:
        """Every child is answered, so none is locked, and nothing acknowledged is missing."""
        for holder in self.holders:
            process.wait_for(holder.check, f"an answer for {holder.child.handle}")

    def is_published(self) -> bool:
        point = self.ledger.note_publication(self.issuer)
        held = {each for holder in self.holders for each in holder.certificates.values()}
        assert not {each.serial for each in held} & point.revoked
        return point.certificates == held and point.revoked >= self.ledger.revoked
