// The scopes that `login` and `cloud keys` ask for.
import { type Scope, SCOPES } from "../../../cloud/mod.ts";
import { choice, type Context, words } from "../../command.ts";

/** The least that enrolling and renewing need. */
export const SETUP_SCOPES: readonly Scope[] = ["Device.Read", "Mobile.ReadWrite", "DeviceCertificate.Operate"];

/** The values of `--scope`, in which `setup` stands for the scopes that it needs. Nothing when it was not given. */
export function scopesFrom(values: readonly string[]): Scope[] | undefined {
  if (values.length === 0) return undefined;
  return words(values.join())
    .map((word) => choice("--scope", word, ["setup", ...SCOPES]))
    .flatMap((scope) => scope === "setup" ? SETUP_SCOPES : scope);
}

export function warnOfAccountScope(context: Context, scopes: readonly string[]): void {
  if (!scopes.includes("Account.ReadWrite")) return;
  context.note(
    "The scope Account.ReadWrite can also delete the Tedee account, and only `latchkey cloud keys` needs it. " +
      `To open doors, --scope setup is enough: ${SETUP_SCOPES.join(", ")}.`,
  );
}
