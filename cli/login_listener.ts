// Hears the browser's return from a sign-in, on the redirect URI and nowhere else (RFC 8252, section 7.3).
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { isLoopback } from "../internal/loopback.ts";
import { codeOf } from "../internal/text.ts";
import { UsageError } from "./command.ts";

const MAX_FORM_BYTES = 65_536;

/** What the browser is shown. */
export interface Page {
  readonly status: number;
  readonly title: string;
  readonly text: string;
}

/** Only the browser sees a fragment, so this posts it back, and takes it out of the history. */
const RELAY = `
const answer = new URLSearchParams(location.hash.slice(1));
if (answer.size) {
  history.replaceState(null, "", location.pathname + location.search);
  const form = Object.assign(document.createElement("form"), { method: "post" });
  for (const [name, value] of answer) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }
  HTMLFormElement.prototype.submit.call(document.body.appendChild(form));
}`;
const STYLE =
  ":root{color-scheme:light dark}body{font:1.1rem/1.5 system-ui;max-width:34rem;margin:15vh auto;padding:1rem}";
const hashOf = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": `default-src 'none'; script-src ${hashOf(RELAY)}; style-src ${hashOf(STYLE)}; ` +
    "form-action 'self'; frame-ancestors 'none'",
  "cache-control": "no-store",
  "referrer-policy": "no-referrer",
  connection: "close",
};

const WAITING: Page = {
  status: 200,
  title: "Waiting for the sign-in",
  text: "Open the address that Latchkey printed.",
};
const NOT_FOUND: Page = { status: 404, title: "Not found", text: "This is not the redirect URI." };
const TOO_LARGE: Page = { status: 413, title: "Too large", text: "That is not a sign-in's answer." };

/** Whether a redirect URI leads to this machine, in a way that can be listened to. */
export function canListen(redirectUri: string): boolean {
  const redirect = URL.parse(redirectUri);
  return redirect?.protocol === "http:" && isLoopback(redirect);
}

/**
 * Gives `answer` whatever arrives at the redirect URI, whose port 0 stands for any free one. Disposing lets the pages
 * that are under way go out.
 */
export async function listenForAnswer(
  redirectUri: string,
  answer: (parameters: URLSearchParams) => Promise<Page>,
): Promise<AsyncDisposable & { readonly redirectUri: string }> {
  const redirect = new URL(redirectUri);
  const servers: Server[] = [];
  const replies = new Set<Promise<unknown>>();

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = URL.parse(request.url ?? "", redirect.href);
    const here = request.headers.host?.toLowerCase() === redirect.host && url?.pathname === redirect.pathname;
    if (!here || (request.method !== "GET" && request.method !== "POST")) return show(response, NOT_FOUND);
    const parameters = request.method === "GET" ? url.searchParams : await formOf(request);
    if (!parameters) return show(response, TOO_LARGE);
    if (!parameters.has("code") && !parameters.has("error")) return show(response, WAITING);
    const reply = answer(parameters).then((page) => show(response, page));
    replies.add(reply);
    await reply.finally(() => replies.delete(reply));
  }

  async function close(): Promise<void> {
    const closed = servers.map((server) => new Promise((resolve) => server.close(resolve)));
    await Promise.allSettled(replies);
    for (const server of servers) server.closeAllConnections();
    await Promise.all(closed);
  }

  // A browser may take "localhost" for either address. A machine need not have the second.
  const hosts = redirect.hostname === "localhost" ? ["127.0.0.1", "::1"] : [redirect.hostname.replace(/[[\]]/g, "")];
  for (const host of hosts) {
    const server = createServer((request, response) => void serve(request, response).catch(() => response.destroy()));
    try {
      await once(server.listen(Number(redirect.port || 80), host), "listening");
      servers.push(server);
      redirect.port = String((server.address() as AddressInfo).port);
    } catch (error) {
      if (servers.length > 0 && codeOf(error) !== "EADDRINUSE") continue;
      await close();
      const cause = codeOf(error) === "EADDRINUSE" ? "another program uses the port" : codeOf(error);
      throw new UsageError(
        `Cannot listen on ${redirect.host}: ${cause}. Free it, or use another registered redirect URI.`,
      );
    }
  }
  // Servers compare the URI as text, so nothing but the port may change.
  return {
    redirectUri: redirectUri.replace(/^([^/]*\/\/[^/?]*):0+(?=[/?]|$)/, `$1:${redirect.port}`),
    [Symbol.asyncDispose]: close,
  };
}

async function formOf(request: IncomingMessage): Promise<URLSearchParams | null> {
  let form = "";
  for await (const chunk of request.setEncoding("latin1").iterator({ destroyOnReturn: false })) {
    form += chunk;
    if (form.length > MAX_FORM_BYTES) return null;
  }
  return new URLSearchParams(form);
}

function show(response: ServerResponse, page: Page): Promise<void> {
  const escape = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
  const html = `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">` +
    `<title>Latchkey: ${page.title}</title><style>${STYLE}</style>` +
    `<main><h1>${page.title}</h1><p>${escape(page.text)}</p></main>` +
    (page === WAITING ? `<script>${RELAY}</script>` : "");
  return new Promise((resolve) => {
    // A browser that has left must not hold up the end.
    if (response.destroyed || response.socket?.destroyed !== false) return resolve();
    response.on("close", resolve).writeHead(page.status, HEADERS).end(html, resolve);
  });
}
