// Home Assistant's ingress: its Supervisor signs a user in, and passes their requests on with headers that name them.
import { createHmac, randomBytes } from "node:crypto";
import { printable } from "../../internal/text.ts";
import type { Grant } from "../access/grant.ts";
import { bearerOf, type Identity, type Scheme } from "../access/scheme.ts";
import { listen } from "../http/listen.ts";
import { Problem, respond } from "../http/problem.ts";
import { noticePage } from "./notice.ts";

/** Two such headers, of which a browser may have sent one, arrive joined by a comma and do not match. */
const USER_ID = /^[\da-f]{32}$/;
const MAKES_A_LINK = /^\/api\/(invitations|people\/invitation)$/;
const MAX_BODY_BYTES = 4096;

/** Options of {@linkcode createIngress}. */
export interface IngressOptions {
  /** The Supervisor's IP address. Any other peer is refused, whatever its headers say. */
  readonly supervisor: string;
  /** The rights of each Home Assistant user, by id. Other users have none. */
  readonly users: ReadonlyMap<string, Grant>;
  /** The address of the gateway's own page, for invitations. A guest cannot use one that leads through ingress. */
  readonly publicUrl?: string;
  /** What to show in place of the page while there is no lock to show. */
  readonly notice?: () => string | undefined;
}

/** The page and the API inside Home Assistant, on a port of their own. */
export interface Ingress {
  /** Give it to the gateway. It knows only the callers whom this ingress has let in. */
  readonly scheme: Scheme;
  /** Serves a gateway's app until the result is disposed of. */
  listen(
    app: { fetch(request: Request, env: object): Response | Promise<Response> },
    address: { readonly host: string; readonly port: number },
  ): AsyncDisposable & { readonly url: string };
}

/** Lets the listed Home Assistant users into a gateway. Being a Home Assistant user is not enough. */
export function createIngress({ supervisor, users, publicUrl, notice }: IngressOptions): Ingress {
  // Each user's requests go on with a secret that never leaves this process, so the headers count on no other port.
  const key = randomBytes(32);
  const admitted = new Map<string, Identity>();

  function admit(id: string, name: string, grant: Grant): string {
    const secret = `lkh_${createHmac("sha256", key).update(id).digest("hex")}`;
    admitted.set(secret, { name: `ha:${name}`, id: `ha:${id}`, grant });
    return secret;
  }

  async function answer(request: Request, pass: (request: Request) => Response | Promise<Response>): Promise<Response> {
    const { pathname } = new URL(request.url);
    const isPage = pathname === "/" && request.method === "GET";
    const user = userOf(request.headers);
    const grant = user && users.get(user.id);
    const trouble = isPage ? notice?.() : undefined;
    if (!user || !grant) {
      return isPage ? noticePage({ trouble, stranger: user ?? "unnamed" }) : refuse(
        "This Home Assistant user has no rights here. An administrator can give them in the add-on's configuration.",
      );
    }
    if (trouble) return noticePage({ trouble });

    const headers = new Headers(request.headers);
    headers.set("Authorization", `Bearer ${admit(user.id, user.name, grant)}`);
    if (request.method !== "POST" || !MAKES_A_LINK.test(pathname)) return await pass(new Request(request, { headers }));
    if (!publicUrl) {
      return refuse(
        "Guests need an address outside Home Assistant. Set the guests' address in the add-on's configuration.",
      );
    }
    // The Supervisor sends every body with its length.
    const length = Number(headers.get("content-length") ?? Infinity);
    if (length > MAX_BODY_BYTES) return refuse(`A body may have ${MAX_BODY_BYTES} bytes at most.`, "too-large");
    headers.delete("content-length");
    const body = withUrl(await request.text(), publicUrl);
    return await pass(new Request(request.url, { method: "POST", headers, body, signal: request.signal }));
  }

  return {
    scheme: { name: "ingress", anyHost: true, authenticate: (request) => admitted.get(bearerOf(request) ?? "") },
    listen(app, address) {
      const { url, close } = listen(async (request, client) => {
        if (client?.replace(/^::ffff:/, "") !== supervisor) return refuse("This port is for Home Assistant alone.");
        return allowingOwnFrame(await answer(request, (request) => app.fetch(request, { client })));
      }, address);
      return { url, [Symbol.asyncDispose]: close };
    },
  };
}

function refuse(detail: string, code: "forbidden" | "too-large" = "forbidden"): Response {
  return respond(new Problem(code, detail).answer);
}

/** What is not JSON is left for the route to refuse. */
function withUrl(body: string, url: string): string {
  try {
    return JSON.stringify({ ...JSON.parse(body.trim() || "{}"), url });
  } catch {
    return body;
  }
}

/** The id alone decides the rights. The name is for the history. */
function userOf(headers: Headers): { id: string; name: string } | undefined {
  const id = headers.get("x-remote-user-id") ?? "";
  if (!USER_ID.test(id)) return undefined;
  const name = headers.get("x-remote-user-display-name") || headers.get("x-remote-user-name") || id;
  return { id, name: [...printable(asUtf8(name))].slice(0, 64).join("") };
}

/** The Supervisor writes headers in UTF-8, and most runtimes give one character for each byte. */
function asUtf8(text: string): string {
  if (/[\u0100-\uffff]/.test(text)) return text;
  const decoded = new TextDecoder().decode(Uint8Array.from(text, (character) => character.charCodeAt(0)));
  return decoded.includes("\ufffd") ? text : decoded;
}

/** Home Assistant shows the page in a frame of its own origin. Every other site is still refused. */
function allowingOwnFrame(response: Response): Response {
  const policy = response.headers.get("Content-Security-Policy");
  if (policy === null) return response;
  response.headers.set("Content-Security-Policy", policy.replace("frame-ancestors 'none'", "frame-ancestors 'self'"));
  response.headers.set("X-Frame-Options", "SAMEORIGIN");
  return response;
}
