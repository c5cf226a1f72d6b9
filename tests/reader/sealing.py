"""Unwraps an archive's key and opens sealed payloads, by doc/encryption.md and age's format."""

import base64
import hashlib
import hmac
import re

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from fields import Refused, Secret, must

BECH32 = "QPZRY9X8GF2TVDW0S3JN54KHCE6MUA7L"
BASE_POINT = bytes([9]) + bytes(31)
STANZA = rb"-> ([!-~]+(?: [!-~]+)*)\n((?:[A-Za-z0-9+/]{64}\n)*[A-Za-z0-9+/]{0,63}\n)"
AGE_FILE = rb"(age-encryption\.org/v1\n(?:%s)+---) (?P<mac>.{43})\n(?P<payload>.{64})" % STANZA


def hkdf(secret: bytes, salt: bytes, info: bytes) -> bytes:
    return HKDF(hashes.SHA256(), 32, salt, info).derive(secret)


def x25519(secret: bytes, point: bytes) -> bytes:
    own = X25519PrivateKey.from_private_bytes(secret)
    return own.exchange(X25519PublicKey.from_public_bytes(point))


def unbase64(text: bytes) -> bytes:
    return base64.b64decode(text.replace(b"\n", b"") + b"==")


def decrypt(key: bytes, nonce: bytes, sealed: bytes, associated: bytes = b"") -> bytes | None:
    try:
        return ChaCha20Poly1305(key).decrypt(nonce, sealed, associated)
    except InvalidTag:
        return None


def wrapping_keys(words: list[bytes], secret: Secret) -> list[bytes]:
    """The keys that may open a stanza with these arguments."""
    if words[0] == b"scrypt" and secret.passphrase:
        must(int(words[2]) <= 20, "the scrypt work factor is over the limit")
        salt, work = b"age-encryption.org/v1/scrypt" + unbase64(words[1]), 1 << int(words[2])
        phrase = secret.passphrase
        return [hashlib.scrypt(phrase, salt=salt, n=work, r=8, p=1, maxmem=2**31 - 1, dklen=32)]
    keys = []
    if words[0] == b"X25519":
        for digits in re.findall(r"^AGE-SECRET-KEY-1(\w{52})", secret.identity, re.M):
            bits = "".join(f"{BECH32.index(digit):05b}" for digit in digits)
            identity, share = int(bits[:256], 2).to_bytes(32, "big"), unbase64(words[1])
            salt = share + x25519(identity, BASE_POINT)
            keys.append(hkdf(x25519(identity, share), salt, b"age-encryption.org/v1/X25519"))
    return keys


def unwrap(age_file: bytes, secret: Secret) -> bytes:
    parts = re.fullmatch(AGE_FILE, age_file, re.S)
    if not parts:
        raise Refused("a key frame is not an age file of 32 bytes")
    header, payload = parts[1], parts["payload"]
    for arguments, body in re.findall(STANZA, header):
        for key in wrapping_keys(arguments.split(), secret):
            if file_key := decrypt(key, bytes(12), unbase64(body)):
                mac = hmac.digest(hkdf(file_key, b"", b"header"), header, "sha256")
                must(mac == unbase64(parts["mac"]), "the MAC of the age file is wrong")
                payload_key = hkdf(file_key, payload[:16], b"payload")
                if archive_key := decrypt(payload_key, bytes(11) + b"\1", payload[16:]):
                    return archive_key
                raise Refused("the payload of the age file is not authentic")
    raise Refused("no identity or passphrase opens the archive")


def cipher_inputs(archive_key: bytes, header: bytes, salt: bytes) -> tuple[bytes, bytes, bytes]:
    """The key, the nonce and the associated data, for the frame that has this header."""
    associated = header[4:7] + header[8:32] + header[40:48]
    return hkdf(archive_key, salt, b"harc frames"), header[16:24] + bytes(4), associated


def open_payload(archive_key: bytes, header: bytes, payload: bytes) -> bytes:
    key, nonce, associated = cipher_inputs(archive_key, header, payload[:16])
    plain = decrypt(key, nonce, payload[16:], associated)
    if plain is None:
        raise Refused("a sealed frame is not authentic")
    return plain
