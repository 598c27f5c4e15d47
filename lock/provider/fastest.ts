import process from "node:process";
import type { CryptoProvider } from "../../ptls/mod.ts";

let loading: Promise<{ readonly provider: CryptoProvider }> | undefined;

/** The fastest mix for this runtime, as docs/performance.md has measured. It loads while the radio starts. */
export async function fastestProvider(): Promise<CryptoProvider> {
  loading ??= "deno" in process.versions ? import("./mixed.ts") : import("./native.ts");
  return (await loading).provider;
}
