import { X509Certificate } from "node:crypto";
import { createReadStream } from "node:fs";
import { readAtMost } from "../../../internal/bytes.ts";
import { variable } from "../../../internal/env.ts";
import { isLoopback } from "../../../internal/loopback.ts";
import { codeOf, decodeText } from "../../../internal/text.ts";
import type { MqttOptions } from "../../../server/mod.ts";
import { choice, type Context, type Flags, type Input, UsageError } from "../../command.ts";

const MAX_PASSWORD_BYTES = 4096;
const MAX_CA_BYTES = 1024 * 1024;
const PASSWORD_SOURCES = "LATCHKEY_MQTT_PASSWORD or --mqtt-password-file";

export const MQTT_FLAGS = {
  "mqtt": { value: "URL", help: "Join Home Assistant through this broker: mqtt://[USER@]HOST[:PORT], or mqtts://" },
  "mqtt-password-file": { value: "FILE", help: "Holds the user's password. Default: LATCHKEY_MQTT_PASSWORD" },
  "mqtt-ca": { value: "FILE", help: "PEM certificates to trust for mqtts://" },
  "mqtt-allow": { value: "ACTIONS", help: "What MQTT may do, or none. Default: lock,unlock,open" },
  "mqtt-prefix": { value: "TOPIC", help: "The start of the gateway's topics. Default: latchkey" },
  "mqtt-discovery-prefix": { value: "TOPIC", help: "The start of Home Assistant's topics. Default: homeassistant" },
  "mqtt-name": { value: "NAME", help: "This gateway's name among those on the broker" },
} as const satisfies Flags;

type MqttFlags = Input<typeof MQTT_FLAGS>["flags"];

/** Checks the flags and reads their files. Undefined without `--mqtt`. */
export async function mqttOptions(
  flags: MqttFlags,
  context: Pick<Context, "env" | "note">,
): Promise<MqttOptions | undefined> {
  if (flags.mqtt === undefined) {
    const stray = (Object.keys(MQTT_FLAGS) as (keyof MqttFlags)[]).find((name) => flags[name] !== undefined);
    if (stray) throw new UsageError(`--${stray} needs --mqtt URL.`);
    return undefined;
  }
  const { url, username, secure, local } = parseUrl(flags.mqtt);
  const file = flags["mqtt-password-file"];
  const password = file === undefined ? variable("LATCHKEY_MQTT_PASSWORD", context.env) : await readPassword(file);
  if (password !== undefined && username === undefined) {
    throw new UsageError("An MQTT password needs a user. Name one in the URL, as in mqtt://USER@HOST.");
  }
  if (flags["mqtt-ca"] !== undefined && !secure) throw new UsageError("--mqtt-ca needs an mqtts:// URL.");
  const options = {
    url,
    username,
    password,
    ca: flags["mqtt-ca"] === undefined ? undefined : await readCertificates(flags["mqtt-ca"]),
    allow: flags["mqtt-allow"] === undefined ? undefined : parseActions(flags["mqtt-allow"]),
    prefix: parsePrefix("--mqtt-prefix", flags["mqtt-prefix"]),
    discoveryPrefix: parsePrefix("--mqtt-discovery-prefix", flags["mqtt-discovery-prefix"]),
    name: parseName(flags["mqtt-name"]),
  };
  if (!secure && !local) {
    context.note("Warning: MQTT without TLS. Whoever can listen on the network can open the door.");
  }
  return options;
}

/** No message quotes the URL, in case it holds a password. */
function parseUrl(text: string): { url: string; username: string | undefined; secure: boolean; local: boolean } {
  const url = URL.parse(text.trim());
  if (url?.password) {
    throw new UsageError(`Other users can read a password in --mqtt's URL. Give it in ${PASSWORD_SOURCES}.`);
  }
  const malformed = new UsageError("--mqtt takes mqtt://[USER@]HOST[:PORT], or the same with mqtts:// for TLS.");
  if (!url?.hostname || !/^mqtts?:$/.test(url.protocol) || url.port === "0") throw malformed;
  if (url.pathname.length > 1 || url.search || url.hash) throw malformed;
  try {
    return {
      url: `${url.protocol}//${url.host}`,
      username: decodeURIComponent(url.username) || undefined,
      secure: url.protocol === "mqtts:",
      local: isLoopback(url),
    };
  } catch {
    throw malformed;
  }
}

export function parseActions(text: string): MqttOptions["allow"] {
  if (text.trim().toLowerCase() === "none") return [];
  return text.split(",").map((word) => choice("--mqtt-allow", word, ["lock", "unlock", "open"]));
}

function parsePrefix(flag: string, text: string | undefined): string | undefined {
  const prefix = text?.replace(/\/$/, "");
  if (prefix === undefined || prefix.length <= 128 && /^[\p{L}\p{N}_.-]+(\/[\p{L}\p{N}_.-]+)*$/u.test(prefix)) {
    return prefix;
  }
  throw new UsageError(`${flag} takes up to 128 letters, digits, "_", "." and "-", with "/" between levels.`);
}

function parseName(name: string | undefined): string | undefined {
  if (name === undefined || /^[\w-]{1,64}$/.test(name)) return name;
  throw new UsageError(`--mqtt-name takes up to 64 of A-Z, a-z, 0-9, "_" and "-".`);
}

/** The file's one line, without the blank space that editors and `echo` put round it. */
export async function readPassword(path: string): Promise<string> {
  const password = (await readText("--mqtt-password-file", path, MAX_PASSWORD_BYTES)).trim();
  const wrong = (problem: string) => new UsageError(`The file given to --mqtt-password-file ${problem}.`);
  if (password === "") throw wrong("is empty. Put the password in it");
  if (/[\r\n]/.test(password)) throw wrong("has several lines. It must hold only the password");
  if (/[\p{Cc}\ufffd]/u.test(password)) throw wrong("is not plain text. Save it as UTF-8");
  return password;
}

async function readCertificates(path: string): Promise<string> {
  const text = await readText("--mqtt-ca", path, MAX_CA_BYTES);
  const bodies = [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g)];
  try {
    const certificates = bodies.map(([, body = ""]) => new X509Certificate(Uint8Array.fromBase64(body)).toString());
    if (certificates.length > 0) return certificates.join("\n");
  } catch {
    throw new UsageError(`--mqtt-ca: a certificate in ${path} is damaged. Copy the file again.`);
  }
  throw new UsageError(`--mqtt-ca: ${path} holds no certificate in PEM form ("-----BEGIN CERTIFICATE-----").`);
}

/** The path stays out of messages: it may be the password itself, given by mistake. */
async function readText(flag: string, path: string, maxBytes: number): Promise<string> {
  const bytes = await readAtMost(createReadStream(path), maxBytes).catch((error) => {
    const cause = codeOf(error) === "ENOENT" ? "there is no such file" : codeOf(error) ?? "an unknown error";
    throw new UsageError(`Cannot read the file given to ${flag}: ${cause}.`);
  });
  if (bytes) return decodeText(bytes);
  throw new UsageError(`The file given to ${flag} is over ${maxBytes} bytes. Is it the right one?`);
}
