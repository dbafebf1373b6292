// Signs an event, publishes it over HTTP, and checks that it took effect. It needs only Node.
//
//   npm ci && npm run build
//   node dist/publish-and-check.js http://127.0.0.1:7468 .grantlog/keys/hyperuser.key
//
// The formats are described in docs/formats.md.

import { createHash, createPrivateKey, createPublicKey, randomUUID, sign } from "node:crypto";
import type { KeyObject } from "node:crypto";
import { readFileSync } from "node:fs";

const EVENT_TYPE = "application/vnd.grantlog.event+json";
/** What goes before an Ed25519 seed to make it a PKCS #8 key. */
const PKCS8_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

interface Replies {
  about: { log: string };
  whoami: { point: string };
  publish: { outcomes: [Outcome] };
  check: { allowed: boolean };
}

interface Why {
  message: string;
}

type Outcome = { receipt: { token: string; refusal?: Why } } | { rejected: Why };

class Grantlog {
  private readonly publicKey: string;

  constructor(
    private readonly url: string,
    private readonly log: string,
    private readonly key: KeyObject,
  ) {
    const spki = createPublicKey(key).export({ format: "der", type: "spki" });
    this.publicKey = `ed25519:${spki.subarray(-32).toString("base64url")}`;
  }

  /** Sends one request, signed with the key. */
  ask<Name extends keyof Replies>(name: Name, request: object): Promise<Replies[Name]> {
    const [body, now] = [JSON.stringify(request), new Date().toISOString()];
    const digest = createHash("sha256").update(body).digest("hex");
    const signed = `grantlog request\n${this.log}\n${name}\n${now}\n${digest}\n`;
    const signature = sign(null, Buffer.from(signed), this.key).toString("base64url");
    const authorization = `Grantlog-Key ${this.publicKey} ${now} ${signature}`;
    return post(this.url, name, body, { authorization });
  }

  /** An event in its DSSE envelope. It is safe to send the same envelope again. */
  sign(author: string, changes: object[]): object {
    const expires = new Date(Date.now() + 5 * 60_000).toISOString();
    const event = { version: 1, log: this.log, id: uuid7(), author, expires, changes };
    const payload = Buffer.from(JSON.stringify(event));
    const header = ["DSSEv1", EVENT_TYPE.length, EVENT_TYPE, payload.length, ""].join(" ");
    const signature = sign(null, Buffer.concat([Buffer.from(header), payload]), this.key);
    return {
      payloadType: EVENT_TYPE,
      payload: payload.toString("base64"),
      signatures: [{ keyid: this.publicKey, sig: signature.toString("base64") }],
    };
  }
}

async function main(url: string, key: KeyObject): Promise<void> {
  const grantlog = new Grantlog(url, (await post(url, "about", "{}")).log, key);
  const author = (await grantlog.ask("whoami", {})).point;
  const event = grantlog.sign(author, [
    { create: { point: "users:théo", kind: "User", if_missing: true } },
    { grant: { actions: ["read"], on: "docs:**", to: "users:théo" } },
  ]);
  const [outcome] = (await grantlog.ask("publish", { events: [event] })).outcomes;
  if ("rejected" in outcome) throw new Error(`rejected: ${outcome.rejected.message}`);
  if (outcome.receipt.refusal) throw new Error(`refused: ${outcome.receipt.refusal.message}`);

  // With the receipt's token, any projector is sure to take the event into account.
  const consistency = { at_least: outcome.receipt.token };
  for (const action of ["read", "write"]) {
    const check = { subject: "users:théo", action, resource: "docs:plan", consistency };
    console.log(`${action}: ${(await grantlog.ask("check", check)).allowed ? "allow" : "deny"}`);
  }
}

async function post<Name extends keyof Replies>(
  url: string,
  name: Name,
  body: string,
  headers: Record<string, string> = {},
): Promise<Replies[Name]> {
  const response = await fetch(`${url}/v1/${name}`, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body,
  });
  const reply = await response.json();
  if (!response.ok) throw new Error((reply as Why).message);
  return reply as Replies[Name];
}

function readKey(file: string): KeyObject {
  const seed = readFileSync(file, "utf8").trim().replace("ed25519-private:", "");
  const der = Buffer.concat([PKCS8_PREFIX, Buffer.from(seed, "base64url")]);
  return createPrivateKey({ key: der, format: "der", type: "pkcs8" });
}

/** The time in milliseconds and the version, then the tail of a random UUID. */
function uuid7(): string {
  const time = Date.now().toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

const [url, keyFile] = process.argv.slice(2);
if (url === undefined || keyFile === undefined) {
  console.error("usage: publish-and-check SERVER_URL KEY_FILE");
  process.exit(2);
}
await main(url, readKey(keyFile));
