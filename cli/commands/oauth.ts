import { readClaims, refreshSignIn } from "../../cloud/mod.ts";
import { readAtMost } from "../../internal/bytes.ts";
import { decodeText } from "../../internal/text.ts";
import { abortable } from "../../internal/wait.ts";
import { command, type Context, inlineGroup, UsageError } from "../command.ts";
import { PRINT_FLAG, printToken, tokenPrinter, tokenStore } from "../login_tokens.ts";
import { table } from "../table.ts";
import { claimRows } from "./whoami.ts";

const MAX_JWT_BYTES = 65_536;
const OTHER_FLAG = { other: { help: "Use the sign-in with another provider, not Tedee's" } } as const;

const token = command({
  details: "It is refreshed first if it is about to end. Whoever has it can act as you until it does.",
  flags: OTHER_FLAG,
  async run({ flags }, context) {
    const store = tokenStore(await context.home(), flags.other);
    printToken(context, await refreshSignIn(store, { ifDue: true, signal: context.signal }));
  },
});

const refresh = command({
  flags: { ...OTHER_FLAG, ...PRINT_FLAG },
  async run({ flags }, context) {
    const printer = tokenPrinter(context, flags.print);
    const store = tokenStore(await context.home(), flags.other);
    const tokens = await refreshSignIn(store, { signal: context.signal, onResponse: printer?.onResponse });
    if (printer) return printer.print(tokens);
    const expiresAt = new Date(tokens.expiresAt);
    context.result({ refreshed: true, expiresAt }, () => `Refreshed. The access token ends at ${expiresAt.toJSON()}.`);
  },
});

const decode = command({
  details:
    "It reads the JWT from standard input, or asks for it. The signature is not verified, so anyone could have " +
    "written what it shows.",
  async run(_, context) {
    const pasted = context.interactive
      ? await context.ask("Paste the JWT (it will not show): ", { secret: true })
      : await abortable(readInput(context), context.signal);
    const parts = pasted.replace(/["']/g, "").trim().replace(/^(Authorization:\s*)?Bearer\s+/i, "")
      .replace(/[\s=]/g, "").split(".");
    if (parts.length === 5) throw new UsageError("That JWT is encrypted, and only its recipient can read it.");
    // The header is encoded as the claims are.
    const [header, claims] = [readClaims(`e30.${parts[0]}.`), readClaims(parts.join("."))];
    if (!header || !claims) throw new UsageError("That is not a JWT: three base64url parts, of which two are JSON.");
    context.result(
      { verified: false, header, claims },
      () => ["Header", table([], claimRows(header)), "", "Claims", table([], claimRows(claims))].join("\n"),
    );
    context.note("The signature is not verified, so these claims prove nothing.");
  },
});

async function readInput(context: Context): Promise<string> {
  const bytes = await readAtMost(context.stdin(), MAX_JWT_BYTES);
  if (bytes) return decodeText(bytes);
  throw new UsageError("Standard input is over 64 KiB. Give only the JWT.");
}

export default inlineGroup({
  token: ["Print the sign-in's access token", token],
  refresh: ["Refresh the sign-in now", refresh],
  decode: ["Show what any JWT says, without verifying it", decode],
});
