// PEM (RFC 7468), read without regard to lines, since those seldom survive an environment file.
import { toBase64 } from "../internal/bytes.ts";
import { parse } from "./asn1.ts";
import { readDer } from "./der.ts";
import { readParameters } from "./ec_der.ts";
import { readBase64, readHex } from "./encoding.ts";
import { decryptPem } from "./encryption.ts";
import { damaged, KeyError, quoted } from "./errors.ts";
import { refuseForeignText } from "./foreign.ts";
import { type AnyKey, checkCurve, samePublicKey } from "./kinds.ts";
import type { FoundAnyKey, ReadAnyOptions } from "./types.ts";

interface Block {
  readonly label: string;
  readonly body: string;
}

const MAX_BLOCKS = 16;
const BEGIN = /-----BEGIN ([A-Z\d ]{1,40})-----/g;
const ENCRYPTED = /^\s*Proc-Type:\s*4,ENCRYPTED\s+DEK-Info:\s*([\w-]+),(\w+)/;

export function writePem(label: string, der: Uint8Array): string {
  return `-----BEGIN ${label}-----\n${toBase64(der).replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}

/** The one private key in the text, or else its one public key or certificate. */
export async function readPem(text: string, options: ReadAnyOptions): Promise<FoundAnyKey> {
  const blocks = splitBlocks(text);
  const privates = blocks.filter(({ label }) => label.endsWith("PRIVATE KEY"));
  const publics = blocks.filter(({ label }) => /(PUBLIC KEY|CERTIFICATE)$/.test(label));
  const [chosen, ...rivals] = privates.length > 0 ? privates : publics;
  if (!chosen) {
    refuseForeignText(text);
    throw new KeyError("unreadable", `There is no key in this PEM, only a block of ${quoted(blocks[0]?.label)}.`);
  }
  if (rivals.length > 0) {
    const kind = privates.length > 0 ? "private keys" : "certificates or public keys";
    throw new KeyError("ambiguous", `There are ${rivals.length + 1} ${kind} here. Keep only the one that you mean.`);
  }
  refuseForeignText(`BEGIN ${chosen.label}`);

  const parameters = blocks.find(({ label }) => label === "EC PARAMETERS");
  const curve = parameters && readParameters(parse(bodyBytes(parameters.body)));
  const found = await readBlock(chosen, { ...options, curve: curve ?? options.curve });
  checkCurve(found.key, curve);
  if (privates.length > 0 && publics.length > 0) await checkCompanions(found.key, publics);
  return found;
}

function splitBlocks(text: string): Block[] {
  const blocks: Block[] = [];
  for (const { 0: begin, 1: label = "", index } of text.matchAll(BEGIN)) {
    if (blocks.length === MAX_BLOCKS) {
      throw new KeyError("limit", `There are over ${MAX_BLOCKS} PEM blocks here. Keep only the one that you mean.`);
    }
    const end = text.indexOf(`-----END ${label}-----`, index + begin.length);
    if (end === -1) throw damaged(`the line "-----END ${label}-----" is missing`);
    blocks.push({ label, body: text.slice(index + begin.length, end) });
  }
  if (blocks.length === 0) throw damaged("its BEGIN line needs a label, and five plain dashes at each end");
  return blocks;
}

async function readBlock({ body }: Block, options: ReadAnyOptions): Promise<FoundAnyKey> {
  const header = ENCRYPTED.exec(body);
  if (!header) return { ...await readDer(bodyBytes(body), options), encoding: "pem" };
  const [{ length }, cipher = "", ivText = ""] = header;
  const iv = readHex(ivText);
  if (!iv) throw damaged("its DEK-Info header is malformed");
  const der = await decryptPem(bodyBytes(body.slice(length)), cipher, iv, options.password);
  return { ...await readDer(der, { ...options, password: undefined }), encoding: "pem", encrypted: true };
}

function bodyBytes(body: string): Uint8Array {
  const bytes = readBase64(body);
  if (bytes) return bytes;
  throw damaged("what stands between BEGIN and END is not base64");
}

/** One of the certificates beside a private key must be its own. The others are issuers, and may be of any kind. */
async function checkCompanions(key: AnyKey, blocks: readonly Block[]): Promise<void> {
  const results = await Promise.allSettled(blocks.map((block) => readBlock(block, {})));
  if (results.some((result) => result.status === "fulfilled" && samePublicKey(result.value.key, key))) {
    return;
  }
  throw new KeyError(
    "mismatch",
    "The certificate or public key here does not match the private key beside it. Keep only the one that you mean.",
  );
}
