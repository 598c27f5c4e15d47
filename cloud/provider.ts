// OAuth servers other than Tedee's.
import { endpointUrl, invalid, label } from "./check.ts";
import type { Provider, Tokens } from "./credential.ts";
import { type Application, requestTokensOnce, type TokenRequestOptions } from "./token_endpoint.ts";

const MAX_SCOPES = 100;
/** RFC 6749, section 3.3. */
const SCOPE_TOKEN = /^[!#-[\]-~]{1,512}$/;

/** What {@linkcode signInAsClient} needs. */
export interface ClientCredentialsRequest extends Provider {
  /** The application's id. */
  readonly clientId: string;
  /** Its secret. */
  readonly clientSecret: string;
}

/**
 * The client-credentials grant: a token for the application itself, with no user. Tedee does not offer it. Refreshing
 * such tokens runs the grant again.
 */
export async function signInAsClient(
  request: ClientCredentialsRequest,
  options?: TokenRequestOptions,
): Promise<Tokens> {
  const { clientSecret } = request;
  if (typeof clientSecret !== "string" || clientSecret === "") invalid("This grant needs the client's secret.");
  const clientId = label("The client id", request.clientId).trim();
  const application = { ...providerFields(request), clientId, clientSecret, redirectUri: "" };
  return await requestTokensOnce(application, "client_credentials", {}, options);
}

/** What stands in a sign-in with another provider where Tedee's has its own server and scopes. */
export function providerFields(request: Provider): Pick<Application, "authUrl" | "scopes"> & { provider: Provider } {
  const { scopes, clientAuth = "post" } = request;
  const url = endpointUrl("The token URL", request.tokenUrl);
  if (!Array.isArray(scopes) || scopes.length > MAX_SCOPES || !scopes.every((scope) => SCOPE_TOKEN.test(scope))) {
    invalid(`There may be ${MAX_SCOPES} scopes, each of 1 to 512 ASCII characters with no space, quote or backslash.`);
  }
  if (clientAuth !== "post" && clientAuth !== "basic") invalid("clientAuth must be post or basic.");
  return { authUrl: url.origin, scopes: [], provider: { tokenUrl: url.href, scopes: [...scopes], clientAuth } };
}
