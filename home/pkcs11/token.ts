// One PKCS#11 token, for as long as one job takes: it is found, logged in to, and asked to list, make or sign.
import { createHash } from "node:crypto";
import { fromHex, toBase64 } from "../../internal/bytes.ts";
import type { Env } from "../../internal/env.ts";
import { printable } from "../../internal/text.ts";
import { abortable, Scope } from "../../internal/wait.ts";
import { webCrypto } from "../../ptls/mod.ts";
import { HomeError } from "../errors.ts";
import { takeFileLock } from "../file_lock.ts";
import { type KeyInfo, readKeys, readTokens, type TokenInfo } from "./listing.ts";
import { guardLogin, readPin } from "./pin.ts";
import { runTool, ToolError } from "./tool.ts";
import { parseUri, type Pkcs11Uri, TOKEN_ATTRIBUTES } from "./uri.ts";

/** Well inside a move's 30 s, and room for a slow TPM behind other locks' handshakes. */
const SIGN_TIMEOUT_MS = 8000;
const LOOK_TIMEOUT_MS = 30_000;
/** What stands before the point in the SubjectPublicKeyInfo of a P-256 key. */
const SPKI_PREFIX = "3059301306072a8648ce3d020106082a8648ce3d030107034200";

/** All that the home keeps of a key in a token. None of it is secret. */
export interface TokenKey {
  readonly uri: string;
  /** The uncompressed point, in hex. */
  readonly publicKey: string;
}

export interface TokenOptions {
  /** The home. */
  readonly folder: string;
  readonly env: Env | undefined;
  readonly signal: AbortSignal | undefined;
  /** Tries the PIN although it was refused before. */
  readonly retryPin?: boolean;
}

/** A DER signature over the SHA-256 of `data`. */
export function signInToken(key: TokenKey, data: Uint8Array, options: TokenOptions): Promise<Uint8Array> {
  const uri = parseUri(key.uri);
  return withToken(uri, options, SIGN_TIMEOUT_MS, (token) => token.sign(uri.id ?? "", key.publicKey, data));
}

/** Finds the URI's token and does `work` with it, all within `timeoutMs`. */
export async function withToken<T>(
  uri: Pkcs11Uri,
  options: TokenOptions,
  timeoutMs: number,
  work: (token: Token) => Promise<T>,
): Promise<T> {
  const slow = `The token did not answer within ${
    timeoutMs / 1000
  } s. Check that it is connected, and waits for no touch.`;
  using scope = new Scope(options.signal).timeout(timeoutMs, () => new HomeError("token", slow));
  const { signal } = scope;
  // One at a time, across processes, or each lock's handshake would spend a try on the same wrong PIN.
  using _turn = await takeFileLock(options.folder, "token", signal);
  const { info, pin } = await findToken(uri, options.env, signal);
  return await work(new Token(info, uri["module-path"], pin, { ...options, signal }));
}

/** Rejects unless the key's token is there and a PIN for it is at hand. It takes no turn, and so delays no signature. */
export async function lookForToken(key: TokenKey, options: Pick<TokenOptions, "env" | "signal">): Promise<void> {
  using scope = new Scope(options.signal).timeout(LOOK_TIMEOUT_MS, () => new HomeError("token", "It does not answer."));
  await findToken(parseUri(key.uri), options.env, scope.signal);
}

async function findToken(uri: Pkcs11Uri, env: Env | undefined, signal: AbortSignal) {
  const listing = await runTool({ module: uri["module-path"], args: ["--list-token-slots"], env, signal })
    .catch((error) =>
      error instanceof ToolError && /^No slots/m.test(error.stderr) ? undefined : Promise.reject(error)
    );
  const info = chooseToken(readTokens(new TextDecoder().decode(listing)), uri);
  const pin = info.needsPin ? await abortable(readPin(uri["pin-source"], env), signal) : undefined;
  return { info, pin };
}

/** Done before any login, so that no other token is given the PIN. */
function chooseToken(present: readonly TokenInfo[], uri: Pkcs11Uri): TokenInfo {
  const fitting = present.filter((info) => TOKEN_ATTRIBUTES.every((name) => (uri[name] ?? info[name]) === info[name]));
  if (fitting.length === 1) return fitting[0]!;
  const list = (tokens: readonly TokenInfo[]) =>
    printable(tokens.slice(0, 8).map(({ token, serial }) => `"${token}" (serial ${serial})`).join(", ")) || "none";
  if (fitting.length > 1) {
    throw new HomeError("token", `Several tokens fit the URI: ${list(fitting)}. Add token= or serial= to it.`);
  }
  const name = uri.token === undefined ? "The token" : `The token "${printable(uri.token)}"`;
  const cure = uri["module-path"] ? "" : " All but a smart card need a module-path in the URI.";
  throw new HomeError(
    "token",
    `${name} is not there. Check that it is connected, and that this user may use it. Tokens found: ${
      list(present)
    }.${cure}`,
  );
}

export class Token {
  constructor(
    readonly info: TokenInfo,
    private readonly module: string | undefined,
    private readonly pin: string | undefined,
    private readonly options: TokenOptions & { readonly signal: AbortSignal },
  ) {}

  async keys(): Promise<KeyInfo[]> {
    return readKeys(new TextDecoder().decode(await this.#run(["--list-objects"])));
  }

  async generate(id: string, label: string): Promise<void> {
    await this.#run(["--keypairgen", "--key-type", "EC:prime256v1", ...attributes(id, label), "--sensitive"]);
  }

  async importPrivate(id: string, label: string, pkcs8: Uint8Array): Promise<void> {
    await this.#write(["privkey", ...attributes(id, label), "--sensitive", "--private"], pem("PRIVATE KEY", pkcs8));
  }

  async importPublic(id: string, label: string, point: string): Promise<void> {
    await this.#write(["pubkey", ...attributes(id, label)], pem("PUBLIC KEY", fromHex(SPKI_PREFIX + point)));
  }

  /** The signature is checked here, since the lock would refuse another key's without saying why. */
  async sign(id: string, point: string, data: Uint8Array): Promise<Uint8Array> {
    const lost = (fault: string) =>
      new HomeError(
        "token",
        `The token ${fault} under the id ${id}. If the key is lost, run \`latchkey forget\` and enrol anew.`,
      );
    const args = ["--sign", "--mechanism", "ECDSA", "--signature-format", "openssl", "--id", id];
    const signature = await this.#run(args, createHash("sha256").update(data).digest()).catch((error) => {
      throw error instanceof ToolError && error.stderr.includes("Private key not found") ? lost("has no key") : error;
    });
    if (await webCrypto.verify(fromHex(point), signature, data)) return signature;
    throw lost("has another key than the expected one");
  }

  #write(args: readonly string[], content: string): Promise<Uint8Array> {
    return this.#run(["--write-object", "/dev/stdin", "--type", ...args], content);
  }

  #run(args: readonly string[], input?: Uint8Array | string): Promise<Uint8Array> {
    const { info, module, pin, options: { folder, env, signal, retryPin = false } } = this;
    const run = () => runTool({ module, args: ["--slot", info["slot-id"], ...args], pin, input, env, signal });
    return pin === undefined ? run() : guardLogin({ folder, token: info, pin, retry: retryPin }, run);
  }
}

function attributes(id: string, label: string): string[] {
  return ["--id", id, `--label=${label}`, "--usage-sign"];
}

function pem(label: string, der: Uint8Array): string {
  return `-----BEGIN ${label}-----\n${toBase64(der).replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
}
