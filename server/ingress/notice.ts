// What the add-on shows in place of the page. Its reader has no shell, so it says what to do in Home Assistant.
import { hash } from "node:crypto";
import { html, raw } from "hono/html";

const STYLE = ":root{color-scheme:light dark;background:Canvas}" +
  "body{font:1rem/1.5 system-ui,sans-serif;max-width:36rem;margin:2rem auto;padding:0 1rem}" +
  "code{display:block;width:fit-content;margin:.5rem 0;padding:.5rem;border:1px solid;border-radius:.4rem;" +
  "user-select:all;-webkit-user-select:all;overflow-wrap:anywhere}";
const POLICY = `default-src 'none'; style-src 'sha256-${hash("sha256", STYLE, "base64")}'; frame-ancestors 'none'`;

interface Notice {
  /** Why there is no lock. */
  readonly trouble?: string | undefined;
  /** A user without rights, or one whom the Supervisor did not name. */
  readonly stranger?: { readonly id: string; readonly name: string } | "unnamed";
}

export async function noticePage({ trouble, stranger }: Notice): Promise<Response> {
  const page = await html`
    <!DOCTYPE html>
    <html lang="en">
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>Latchkey</title>
      ${raw(`<style>${STYLE}</style>`)}
      <main>
        <h1>Latchkey</h1>
        ${trouble && html`
          <h2>There is no lock yet</h2>
          <p>${trouble}</p>
        `}
        ${stranger && howToGetIn(stranger)}
        <p><a href="./">Look again</a></p>
      </main>
    </html>
  `;
  const headers = { "Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": POLICY };
  // Not 403, which Home Assistant may cover with an error of its own.
  return new Response(String(page), { headers: { ...headers, "Cache-Control": "no-store" } });
}

function howToGetIn(stranger: NonNullable<Notice["stranger"]>): ReturnType<typeof html> {
  if (stranger === "unnamed") {
    return html`
      <h2>Home Assistant did not say who you are</h2>
      <p>Reload Home Assistant. If that does not help, update it.</p>
    `;
  }
  return html`
    <h2>${stranger.name}, you have no rights here yet</h2>
    <p>Being a Home Assistant user does not open the door from this page. An administrator can let you in:</p>
    <ol>
      <li>Copy your user ID: <code>${stranger.id}</code></li>
      <li>
        In this add-on's <b>Configuration</b> tab, add it to <b>Owners</b>, who may also invite people, or to
        <b>Residents</b>.
      </li>
      <li>Save, and let the add-on restart.</li>
    </ol>
  `;
}
