// Which API a sign-in's tokens may be shown to. Whoever is shown a bearer token can use it.
import type { Tokens } from "./credential.ts";
import { CloudError } from "./errors.ts";

/** The base of Tedee's API. */
export const TEDEE_API_URL = "https://api.tedee.com/api/v37";
export const TEDEE_AUTH_URL =
  "https://tedee.b2clogin.com/tedee.onmicrosoft.com/B2C_1A_Signup_Signin_With_Kmsi/oauth2/v2.0";

const sameOrigin = (a: string, b: string): boolean => URL.parse(a)?.origin === URL.parse(b)?.origin;

/** Refuses tokens that were got for another service than the API at `url`. */
export function checkAudience({ provider, apiUrl, authUrl }: Tokens, url: string): void {
  // With no API named, all that is known is that Tedee's own takes only its own server's tokens.
  const fits = apiUrl
    ? sameOrigin(apiUrl, url)
    : !sameOrigin(url, TEDEE_API_URL) || sameOrigin(authUrl, TEDEE_AUTH_URL);
  if (fits && !provider) return;
  const service = URL.parse(provider?.tokenUrl ?? apiUrl ?? authUrl)?.host;
  const message = `The sign-in belongs to ${service}, so its token was not sent to ${new URL(url).host}. ` +
    "Check the API's URL, or sign in for this one.";
  throw new CloudError("signed-out", message);
}
