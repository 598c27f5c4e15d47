import { variable } from "../../../internal/env.ts";
import { introspectionScheme, type Scheme } from "../../../server/mod.ts";
import { type Context, type Flags, type Input, UsageError } from "../../command.ts";
import { readSecret } from "../../secret_input.ts";

export const INTROSPECTION_FLAGS = {
  "introspect-url": { value: "URL", help: "Take opaque OAuth tokens, by asking this introspection endpoint" },
  "introspect-client-id": { value: "ID", help: "The gateway's client id there" },
  "introspect-secret-file": { value: "FILE", help: "Holds its secret; or set LATCHKEY_INTROSPECT_SECRET" },
  "introspect-audience": { value: "AUDIENCE", help: "The audience that the tokens must name" },
} as const satisfies Flags;

/** The schemes so far, and introspection after them if the flags ask for it. */
export async function withIntrospection(
  schemes: Scheme[],
  flags: Input<typeof INTROSPECTION_FLAGS>["flags"],
  context: Context,
): Promise<Scheme[]> {
  const { "introspect-url": url, "introspect-client-id": clientId } = flags;
  const { "introspect-secret-file": file, "introspect-audience": audience } = flags;
  if ((url ?? clientId ?? file ?? audience) === undefined) return schemes;
  const clientSecret = file === undefined
    ? variable("LATCHKEY_INTROSPECT_SECRET", context.env)?.trim()
    : await readSecret(context, "--introspect-secret-file", file);
  if (!url || !clientId || !clientSecret) {
    throw new UsageError(
      "Introspection needs --introspect-url, --introspect-client-id, and --introspect-secret-file or else " +
        "LATCHKEY_INTROSPECT_SECRET.",
    );
  }
  const opaqueOnly = schemes.some(({ name }) => name === "jwt");
  return [...schemes, introspectionScheme({ url, clientId, clientSecret, audience, opaqueOnly })];
}
