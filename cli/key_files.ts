import {
  type FoundAnyKey,
  inspectAnyKey,
  type Key,
  KeyError,
  type PrivateKey,
  type ReadAnyOptions,
  writeKey,
} from "../keys/mod.ts";
import type { Context } from "./command.ts";
import { fileLabel, readSmallFile } from "./files.ts";
import { existingPassword } from "./passwords.ts";

export interface KeyFileOptions extends Omit<ReadAnyOptions, "password"> {
  readonly passwordFile?: string;
}

/** A key file in any format, with the password that opened it. Errors name the file. */
export async function readKeyFile(
  context: Context,
  path: string,
  options: KeyFileOptions,
): Promise<FoundAnyKey & { readonly password: string | undefined }> {
  const bytes = await readSmallFile(context, path);
  const label = fileLabel(path);
  let password: string | undefined;
  const ask = async () => password ??= await existingPassword(context, options.passwordFile, label);
  try {
    return { ...await inspectAnyKey(bytes, { ...options, password: ask }), password };
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    if (error.code !== "curve-needed") throw new KeyError(error.code, `${label}: ${error.message}`);
    const found = await inspectAnyKey(bytes, { curve: "P-256", password: ask }).catch(() => undefined);
    if (!found) throw new KeyError(error.code, `${label}: ${error.message} \`latchkey key\` takes --curve for that.`);
    const couldBeEd25519 = found.format === "raw" && found.key.type === "private";
    const hint = couldBeEd25519 ? " If it is Ed25519, `key show` and `key convert` take --kind." : "";
    context.note(`${label} does not name its curve, so it is read as P-256, the lock's curve.${hint}`);
    return { ...found, password };
  }
}

/** As `readKeyFile`, for a command that works with elliptic-curve keys only. */
export async function readEcKeyFile(context: Context, path: string, options: KeyFileOptions): Promise<Key> {
  const { key } = await readKeyFile(context, path, options);
  if (key.kind === "EC") return key;
  const message = `This key is ${key.kind}. Only elliptic-curve keys sign, verify and agree here: use OpenSSL for it.`;
  throw new KeyError("unsupported", `${fileLabel(path)}: ${message}`);
}

/** As `readEcKeyFile`, for a command that needs the private key. */
export async function readPrivateKeyFile(context: Context, path: string, options: KeyFileOptions): Promise<PrivateKey> {
  return requirePrivate(await readEcKeyFile(context, path, options), path);
}

/** A P-256 key to enrol with, as unencrypted PKCS#8 DER with its public part. */
export async function readDeviceKey(
  context: Context,
  path: string,
  options: { readonly passwordFile?: string },
): Promise<Uint8Array> {
  const { key } = await readKeyFile(context, path, options);
  if (key.kind === "EC" && key.curve === "P-256") return writeKey(requirePrivate(key, path), { encoding: "binary" });
  const what = key.kind === "EC" ? `on ${key.curve}` : key.kind;
  throw new KeyError(
    "unsupported",
    `${fileLabel(path)}: This key is ${what}, and the lock takes P-256 only. Leave out --key to get a new key.`,
  );
}

function requirePrivate(key: Key, path: string): PrivateKey {
  if (key.type === "private") return key;
  throw new KeyError("invalid", `${fileLabel(path)}: This is only a public key. The private key is needed here.`);
}
