import { fastestProvider } from "../../lock/provider/fastest.ts";
import { type CryptoProvider, type Signer, webCrypto, webCryptoSigner } from "../../ptls/mod.ts";
import { nobleCrypto, nobleSigner } from "../../ptls/noble.ts";
import { deviceKey, deviceScalar, type Library, RUNTIME } from "./primitives.ts";

export interface Contender {
  readonly provider: CryptoProvider;
  readonly signer: Signer;
  /** The libraries that it runs on. */
  readonly curve: Library;
  readonly cipher: Library;
}

const signer = webCryptoSigner(deviceKey);

export const PROVIDERS: Readonly<Record<string, Contender>> = {
  default: {
    provider: await fastestProvider(),
    signer,
    curve: RUNTIME === "Deno" ? "WebCrypto" : "node:crypto",
    cipher: RUNTIME === "Deno" ? "noble" : "node:crypto",
  },
  WebCrypto: { provider: webCrypto, signer, curve: "WebCrypto", cipher: "WebCrypto" },
  noble: { provider: nobleCrypto, signer: nobleSigner(deviceScalar), curve: "noble", cipher: "noble" },
};

/** The provider that the command line names. Each gets a process of its own, as it would in a program. */
export function chosenProvider(args: readonly string[]): Contender & { readonly name: string } {
  const name = args.find((word) => Object.hasOwn(PROVIDERS, word)) ?? "default";
  return { name, ...PROVIDERS[name]! };
}
