"""Signs an event, publishes it over NATS, and checks that it took effect.

    python publish_and_check.py nats://127.0.0.1:4222 LOG_ID .grantlog/keys/hyperuser.key

The formats are described in docs/formats.md.
"""

import argparse
import asyncio
import base64
import hashlib
import json
import secrets
import time
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import nats
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from nats.aio.client import Client

EVENT_TYPE = "application/vnd.grantlog.event+json"

Json = dict[str, Any]


@dataclass
class Grantlog:
    connection: Client
    log: str
    key: Ed25519PrivateKey

    async def ask(self, role: str, name: str, request: Json) -> Json:
        """Sends one request, signed with the key."""
        body, now = json.dumps(request).encode(), datetime.now(UTC).isoformat()
        signed = (
            f"grantlog request\n{self.log}\n{name}\n{now}\n{hashlib.sha256(body).hexdigest()}\n"
        )
        signature = unpadded(self.key.sign(signed.encode()))
        reply = await self.connection.request(
            f"grantlog.{self.log[:16]}.{role}.{name}",
            body,
            timeout=30,
            headers={"Authorization": f"Grantlog-Key {self.public_key()} {now} {signature}"},
        )
        answer: Json = json.loads(reply.data)
        if "Nats-Service-Error-Code" in (reply.headers or {}):
            raise SystemExit(f"error: {answer['message']}")
        return answer

    def sign(self, author: str, changes: list[Json]) -> Json:
        """An event in its DSSE envelope. It is safe to send the same envelope again."""
        event = {
            "version": 1,
            "log": self.log,
            "id": str(uuid7()),
            "author": author,
            "expires": (datetime.now(UTC) + timedelta(minutes=5)).isoformat(),
            "changes": changes,
        }
        payload = json.dumps(event).encode()
        header = f"DSSEv1 {len(EVENT_TYPE)} {EVENT_TYPE} {len(payload)} "
        signature = base64.b64encode(self.key.sign(header.encode() + payload)).decode()
        return {
            "payloadType": EVENT_TYPE,
            "payload": base64.b64encode(payload).decode(),
            "signatures": [{"keyid": self.public_key(), "sig": signature}],
        }

    def public_key(self) -> str:
        return "ed25519:" + unpadded(self.key.public_key().public_bytes_raw())


async def main(url: str, log: str, key: Ed25519PrivateKey) -> None:
    # Under the shipped permissions, a NATS user hears replies only under its own name.
    user = urlsplit(url).username
    async with await nats.connect(url, inbox_prefix=f"_INBOX.{user or 'anyone'}") as connection:
        grantlog = Grantlog(connection, log, key)
        author = (await grantlog.ask("sequencer", "whoami", {}))["point"]

        # The email stays out of the log, which holds only this commitment to it.
        email, salt = "pia@example.org", secrets.token_bytes(32)
        commitment = hashlib.sha256(b"grantlog commitment\n" + salt + email.encode()).hexdigest()
        slot = {"property": "email"}
        changes: list[Json] = [
            {"create": {"point": "users:pia", "kind": "User", "if_missing": True}},
            {"set": {"point": "users:pia", "slot": slot, "commitment": f"sha256:{commitment}"}},
            {"grant": {"actions": ["read"], "on": "docs:**", "to": "users:pia"}},
        ]
        request = {
            "events": [grantlog.sign(author, changes)],
            "secrets": [{"salt": salt.hex(), "value": email}],
        }
        [outcome] = (await grantlog.ask("sequencer", "publish", request))["outcomes"]
        if refusal := outcome.get("rejected") or outcome["receipt"].get("refusal"):
            raise SystemExit(f"refused: {refusal['message']}")

        # With the receipt's token, any projector is sure to take the event into account.
        consistency = {"at_least": outcome["receipt"]["token"]}
        for action in ["read", "write"]:
            check = {"subject": "users:pia", "action": action, "resource": "docs:plan"}
            answer = await grantlog.ask("projector", "check", check | {"consistency": consistency})
            print(f"{action}: {'allow' if answer['allowed'] else 'deny'}")


def read_key(file: str) -> Ed25519PrivateKey:
    seed = Path(file).read_text().strip().removeprefix("ed25519-private:")
    return Ed25519PrivateKey.from_private_bytes(base64.urlsafe_b64decode(seed + "="))


def unpadded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def uuid7() -> uuid.UUID:
    """From Python 3.14 on, this is `uuid.uuid7`."""
    octets = bytearray((time.time_ns() // 1_000_000).to_bytes(6) + secrets.token_bytes(10))
    octets[6] = 0x70 | octets[6] & 0x0F
    octets[8] = 0x80 | octets[8] & 0x3F
    return uuid.UUID(bytes=bytes(octets))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Publish an event over NATS, and check it.")
    parser.add_argument("nats_url")
    parser.add_argument("log_id")
    parser.add_argument("key_file", type=read_key)
    arguments = parser.parse_args()
    asyncio.run(main(arguments.nats_url, arguments.log_id, arguments.key_file))
