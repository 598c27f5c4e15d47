import { printable } from "../../internal/text.ts";
import { GatewayError } from "../errors.ts";

/** The name of a token or user as it is stored. It has no colon, which would end the name in a Basic header. */
export function checkedName(text: string): string {
  const name = text.trim().normalize();
  if (/^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@+'’-]{0,63}$/u.test(name)) return name;
  throw new GatewayError(
    "invalid",
    `"${printable(text.slice(0, 80))}" cannot be a name. Start with a letter or digit, and use at most 64 letters, ` +
      "digits, spaces and . _ @ + ' -",
  );
}

/** Names are matched in any case, since phones capitalise the first letter. */
export function nameKey(name: string): string {
  return name.trim().normalize().toLowerCase();
}
