import { hash } from "node:crypto";
import script from "./generated/client.js" with { type: "text" };
import markup from "./index.html" with { type: "text" };
import base from "./styles/base.css" with { type: "text" };
import controls from "./styles/controls.css" with { type: "text" };
import doors from "./styles/doors.css" with { type: "text" };
import views from "./styles/views.css" with { type: "text" };

const COMMENT_LINES = /^\/\*.*\*\/\n/gm;
const style = (base + controls + doors + views).replaceAll(COMMENT_LINES, "");

// One document, so that it works under any path that the app is mounted at. The policy allows these two by hash.
const HTML = markup.replace("<!-- style and script -->", () => {
  return `<style>${style}</style><script type="module">${script}</script>`;
});

const POLICY = [
  "default-src 'none'",
  `script-src ${hashSource(script)}`,
  `style-src ${hashSource(style)}`,
  "connect-src 'self'",
  "img-src data:",
  "manifest-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

/** Browsers hash the text after they have turned CRLF into LF. */
function hashSource(text: string): string {
  return `'sha256-${hash("sha256", text.replaceAll("\r\n", "\n"), "base64")}'`;
}

export function pageResponse(): Response {
  return new Response(HTML, {
    headers: {
      "Content-Type": "text/html; charset=utf-8",
      "Content-Security-Policy": POLICY,
      "Cache-Control": "no-cache",
      "X-Content-Type-Options": "nosniff",
      "X-Frame-Options": "DENY",
    },
  });
}
