// An invitation's link, from flags and onto the terminal.
import { renderUnicodeCompact } from "uqr";
import type { Home } from "../../../home/mod.ts";
import { isoOrNull } from "../../../internal/time_zone.ts";
import { isLoopback } from "../../../internal/loopback.ts";
import { printable } from "../../../internal/text.ts";
import type { Grant, Invitation, LinkOptions } from "../../../server/mod.ts";
import type { Context, Flags, Input } from "../../command.ts";
import { checkedUrl, pageUrl } from "../../config/address.ts";
import { parseExpiry } from "../token/expiry.ts";
import { localTime, rightsData, rightsSentence } from "../token/rights.ts";

/** White on black, so that the code is not inverted on a light terminal. */
const [COLOURS, RESET] = ["\x1b[97;40m", "\x1b[0m"];

export const LINK_FLAGS = {
  "url": { value: "URL", help: "Where guests reach the gateway's page. Default: public-url, or its own address" },
  "link-expires": { value: "WHEN", help: "When the link ends if nobody has used it, within 90 days. Default: 7d" },
} as const satisfies Flags;

export function linkOptions(
  { url, "link-expires": expires }: Input<typeof LINK_FLAGS>["flags"],
  { env }: Context,
  { clock }: Home,
  { timeZone }: Grant,
): LinkOptions {
  return {
    url: url === undefined ? pageUrl(env) : checkedUrl("--url", url),
    expiresAt: expires === undefined ? undefined : parseExpiry(expires, clock.now(), timeZone, "--link-expires"),
  };
}

export function showInvitation({ link, person }: Invitation, context: Context, home: Home): void {
  const { id, name, grant, linkExpiresAt } = person;
  context.result({ link, linkExpiresAt: isoOrNull(linkExpiresAt), id, name, ...rightsData(grant) }, () => {
    const lines = renderUnicodeCompact(link, { ecc: "L", border: 4 }).split("\n");
    const inColour = context.interactive && !context.env.NO_COLOR;
    return [...lines.map((line) => inColour ? COLOURS + line + RESET : line), "", link].join("\n");
  });
  if (!context.json) {
    const until = localTime(linkExpiresAt ?? 0, grant);
    context.note(printable(`"${name}" ${rightsSentence(grant, home)}. The link works once, until ${until}.`));
  }
  if (isLoopback(new URL(link))) {
    context.note(
      "warning: only this machine can open that address. For a phone, serve with --host 0.0.0.0, and put the " +
        "gateway's address in the link, or give it with --url.",
    );
  }
}
