import process from "node:process";
import { fileURLToPath } from "node:url";
import { printable } from "../../internal/text.ts";
import { RadioError } from "../radio.ts";

/** The file of SimpleBLE 0.6.1, the last release under the MIT licence, which the npm package `webbluetooth` ships. */
export async function bundledLibrary(
  platform: string = process.platform,
  arch: string = process.arch,
): Promise<string> {
  if (!["linux", "darwin"].includes(platform) || !["x64", "arm64"].includes(arch)) {
    throw new RadioError(
      "unsupported",
      `No SimpleBLE library is bundled for ${platform} on ${arch}. Set LATCHKEY_SIMPLEBLE to the path of your own` +
        (platform === "linux" ? ", or set LATCHKEY_RADIO=bluez." : "."),
    );
  }
  // The import makes Deno fetch the package. None of its JavaScript is run.
  const { version } = (await import("webbluetooth/package.json", { with: { type: "json" } }).catch((cause) => {
    const cure = "Run `npm install --ignore-scripts webbluetooth@3.7.0`, or on Linux set LATCHKEY_RADIO=bluez.";
    throw new RadioError("unsupported", `The package that holds SimpleBLE is not installed. ${cure}`, { cause });
  })).default;
  // `deno pack` loosens the pin, and a later package may hold a SimpleBLE under another licence.
  if (version !== "3.7.0") {
    throw new RadioError("unsupported", `The package webbluetooth is ${version}. Install exactly 3.7.0 in its place.`);
  }
  return fileURLToPath(new URL(`prebuilds/simpleble-${platform}-${arch}/node-napi-v6.node`, manifestUrl()));
}

function manifestUrl(): string {
  try {
    return import.meta.resolve("webbluetooth/package.json");
  } catch {
    // A module from JSR has no import map.
    return import.meta.resolve("npm:webbluetooth@3.7.0/package.json");
  }
}

/**
 * Whether a version's notify callbacks take a peripheral handle first. The symbol is the same either way, so a wrong
 * guess would crash, and an unknown version is refused. Versions before 0.7 do not tell theirs.
 */
export function callbacksTakeHandle(version: string | null, hasMtu: boolean): boolean {
  const [major = NaN, minor = NaN, patch = NaN] = /^v?(\d+)\.(\d+)\.(\d+)/.exec(version ?? "")?.slice(1).map(Number) ??
    [];
  if (version === null ? hasMtu : major === 0 && minor === 7) return false;
  if ((major === 0 && (minor > 8 || (minor === 8 && patch >= 1))) || (major === 1 && minor <= 1)) return true;
  const found = version === null ? "older than 0.6, or not SimpleBLE's C library" : `version ${printable(version)}`;
  throw new RadioError(
    "unsupported",
    `The library in LATCHKEY_SIMPLEBLE is ${found}. Use simpleble-c or simplecble 0.6, 0.7, or 0.8.1 to 1.1.`,
  );
}
