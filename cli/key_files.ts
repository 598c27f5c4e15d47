import { type FoundKey, inspectKey, KeyError, type PrivateKey, writeKey } from "../keys/mod.ts";
import type { Context } from "./command.ts";
import { fileLabel, readSmallFile } from "./files.ts";
import { existingPassword } from "./passwords.ts";

export interface KeyFileOptions {
  readonly passwordFile?: string;
  /** The curve that the key must be on. */
  readonly curve?: string;
}

/** A key file in any format, with the password that opened it. Errors name the file. */
export async function readKeyFile(
  context: Context,
  path: string,
  options: KeyFileOptions,
): Promise<FoundKey & { readonly password: string | undefined }> {
  const bytes = await readSmallFile(context, path);
  const label = fileLabel(path);
  let password: string | undefined;
  const ask = async () => password ??= await existingPassword(context, options.passwordFile, label);
  try {
    return { ...await inspectKey(bytes, { curve: options.curve, password: ask }), password };
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    if (error.code !== "curve-needed") throw new KeyError(error.code, `${label}: ${error.message}`);
    const found = await inspectKey(bytes, { curve: "P-256", password: ask }).catch(() => undefined);
    if (!found) throw new KeyError(error.code, `${label}: ${error.message} \`latchkey key\` takes --curve for that.`);
    context.note(`${label} does not name its curve, so it is read as P-256, the lock's curve.`);
    return { ...found, password };
  }
}

/** As `readKeyFile`, for a command that needs the private key. */
export async function readPrivateKeyFile(context: Context, path: string, options: KeyFileOptions): Promise<PrivateKey> {
  const { key } = await readKeyFile(context, path, options);
  if (key.type === "private") return key;
  throw new KeyError("invalid", `${fileLabel(path)}: This is only a public key. The private key is needed here.`);
}

/** A P-256 key to enrol with, as unencrypted PKCS#8 DER with its public part. */
export async function readDeviceKey(
  context: Context,
  path: string,
  options: { readonly passwordFile?: string },
): Promise<Uint8Array> {
  const key = await readPrivateKeyFile(context, path, options);
  if (key.curve === "P-256") return writeKey(key, { format: "pkcs8", encoding: "binary" });
  throw new KeyError(
    "unsupported",
    `${fileLabel(path)}: This key is on ${key.curve}, and the lock takes P-256 only. Leave out --key to get a new key.`,
  );
}
