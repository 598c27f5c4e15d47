// Waits for a sign-in's answer, from the browser or pasted in, whichever comes first.
import { CloudError } from "../cloud/mod.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import { openBrowser } from "./browser.ts";
import { type Context, UsageError } from "./command.ts";
import { canListen, listenForAnswer, type Page } from "./login_listener.ts";

const MAX_LINE = 65_536;
const PASTE = "paste the address that the browser ends up at, even if it shows an error";

export interface LoginFlow<T> {
  readonly redirectUri: string;
  readonly browser: boolean;
  readonly timeoutMs: number;
  /** Whether stdout is kept for the result, so that the address to visit goes to stderr. */
  readonly quiet: boolean;
  /** Starts the sign-in, once the redirect URI has its port. */
  begin(redirectUri: string): Promise<BegunLogin<T>>;
}

export interface BegunLogin<T> {
  readonly url: string;
  /** Turns an answer into the result. It fails with `wrong-state` or `invalid` for one that is not ours. */
  redeem(answer: string | URLSearchParams, signal: AbortSignal): Promise<T>;
}

export async function runLogin<T>(context: Context, flow: LoginFlow<T>): Promise<T> {
  const late = `The sign-in timed out: no answer came within ${flow.timeoutMs / 1000} s. Run it again.`;
  using scope = new Scope(context.signal).timeout(flow.timeoutMs, () => new CloudError("timeout", late));
  const outcome = Promise.withResolvers<T>();
  const result = abortable(outcome.promise, scope.signal);
  result.catch(() => {}); // It may fail before it is awaited.

  let begun: BegunLogin<T> | undefined;
  // One at a time, so that an answer that comes twice is redeemed once.
  let last: Promise<Page> = Promise.resolve(strayPage(""));
  const offer = (answer: string | URLSearchParams) => last = last.then((page) => isStray(page) ? settle(answer) : page);

  async function settle(answer: string | URLSearchParams): Promise<Page> {
    if (!begun) return strayPage("The sign-in has not begun.");
    try {
      outcome.resolve(await begun.redeem(answer, scope.signal));
      return { status: 200, title: "Signed in", text: "You can close this page and go back to the terminal." };
    } catch (error) {
      // Any web page can send the browser here, and that must not end the wait for the real answer.
      if (codeOf(error) === "wrong-state" || codeOf(error) === "invalid") {
        context.note(messageOf(error));
        return strayPage(messageOf(error));
      }
      outcome.reject(error);
      const title = codeOf(error) === "sign-in-denied" ? "Sign-in denied" : "Sign-in failed";
      return { status: 200, title, text: messageOf(error) };
    }
  }

  async function readPasted(listening: boolean): Promise<void> {
    let strays = 0;
    for await (const line of pastedLines(context, scope.signal)) {
      if (line.trim() === "") continue;
      if (!isStray(await offer(line))) return;
      strays++;
    }
    if (strays > 0) throw new CloudError("wrong-state", "Nothing on standard input was this sign-in's answer.");
    if (!listening) throw new UsageError("Standard input ended, and the redirect URI does not lead to this machine.");
  }

  await using listener = canListen(flow.redirectUri) ? await listenForAnswer(flow.redirectUri, offer) : null;
  try {
    const { url } = begun = await flow.begin(listener?.redirectUri ?? flow.redirectUri);
    const opened = flow.browser && await openBrowser(url, context.env);
    context.note(opened ? "Sign in with the browser that has opened, or at:" : "Open this address in a browser:");
    if (flow.quiet) context.note(url);
    else context.write(`${url}\n`);
    if (context.interactive || !opened || !listener) {
      context.note(listener ? `If that browser is on another machine, ${PASTE}.` : `Then ${PASTE}.`);
      readPasted(listener !== null).catch(outcome.reject);
    }
    return await result;
  } finally {
    scope.abort();
  }
}

function strayPage(text: string): Page {
  return { status: 400, title: "Not this sign-in", text };
}

function isStray(page: Page): boolean {
  return page.status === 400;
}

async function* pastedLines(context: Context, signal: AbortSignal): AsyncIterable<string> {
  while (context.interactive) yield await context.ask("Address: ", { signal });
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of context.stdin()) {
    signal.throwIfAborted();
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/[\r\n]/);
    rest = lines.pop() ?? "";
    yield* lines;
    if (rest.length > MAX_LINE) {
      throw new UsageError("A line on standard input is over 64 KiB. Paste only the address.");
    }
  }
  yield rest;
}
