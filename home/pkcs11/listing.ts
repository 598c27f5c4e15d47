// Reads what pkcs11-tool prints of tokens and keys: a heading for each, and indented "name: value" lines under it.
import type { TOKEN_ATTRIBUTES } from "./uri.ts";

const P256_PARAMETERS = "06082a8648ce3d030107";

/** A token, by the URI's names for what it says of itself. */
export type TokenInfo = Readonly<Record<(typeof TOKEN_ATTRIBUTES)[number], string>> & {
  readonly needsPin: boolean;
  /** What the token's own counter says. Not every token has one. */
  readonly pinState: "clean" | "failed" | "last-try" | "locked";
};

export interface KeyInfo {
  readonly type: "private" | "public";
  /** In hex. Empty if it has none. */
  readonly id: string;
  readonly label: string;
  /** In hex, for a public key on P-256. */
  readonly point: string | undefined;
  /** Whether the token says that it would hand the key out. */
  readonly extractable: boolean;
}

export function readTokens(listing: string): TokenInfo[] {
  return sections(listing).flatMap(({ heading, field }) => {
    const [, slot, description = ""] = /^Slot \d+ \((0x[\da-f]{1,16})\): ?(.*)/.exec(heading) ?? [];
    const flags = field("token flags").split(", ");
    if (slot === undefined || !flags.includes("token initialized")) return [];
    const has = (flag: string) => flags.includes(flag);
    const failed = has("user PIN count low") ? "failed" : "clean";
    return {
      "token": field("token label"),
      "manufacturer": field("token manufacturer"),
      "model": field("token model"),
      "serial": field("serial num"),
      "slot-id": BigInt(slot).toString(),
      "slot-description": description.trim(),
      "needsPin": has("login required"),
      "pinState": has("user PIN locked") ? "locked" : has("final user PIN try") ? "last-try" : failed,
    };
  });
}

export function readKeys(listing: string): KeyInfo[] {
  return sections(listing).flatMap(({ heading, field }) => {
    const type = /^(Private|Public) Key Object/.exec(heading)?.[1];
    if (type === undefined) return [];
    // The point should stand in an octet string, and some modules leave that off.
    const point = /^(?:0441)?(04[\da-f]{128})$/.exec(field("EC_POINT"))?.[1];
    return {
      type: type === "Private" ? "private" : "public",
      id: /^([\da-f]{2})+(?= |$)/.exec(field("ID"))?.[0] ?? "",
      label: field("label"),
      point: field("EC_PARAMS").startsWith(P256_PARAMETERS) ? point : undefined,
      extractable: field("Access").split(", ").includes("extractable"),
    };
  });
}

function sections(listing: string): { heading: string; field: (name: string) => string }[] {
  return listing.split(/\r?\n(?=\S)/).map((section) => {
    const [heading = "", ...lines] = section.split(/\r?\n/);
    const field = (name: string) => {
      const line = lines.find((line) => line.split(":", 1)[0]!.trim() === name) ?? "";
      return line.slice(line.indexOf(":") + 1).trim();
    };
    return { heading, field };
  });
}
