// The gateway behind Debian's nginx and Caddy, with the recipes exactly as docs/sharing.md gives them.
import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { ACTIONS, addUser } from "../../server/mod.ts";
import { bearer, FRONT, PASSWORD, readEvents, startGateway } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { startChild } from "../support/world.ts";

const MANUAL = Deno.readTextFileSync(new URL("../../docs/sharing.md", import.meta.url));
const recipe = (language) => new RegExp("```" + language + "\n([^]*?)```").exec(MANUAL)[1];
let browser;

function programPath(name) {
  const path = [...Deno.env.get("PATH").split(":"), "/usr/sbin"].map((folder) => `${folder}/${name}`).find(existsSync);
  assert.ok(path, `These tests need Debian's package ${name}.`);
  return path;
}

Deno.test.beforeAll(async () => {
  const args = ["--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  browser = await chromium.launch({ executablePath: programPath("chromium"), args });
});
Deno.test.afterAll(() => browser?.close());

function nginx(location) {
  return (folder, port, gateway) => {
    const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
    const server = `server { listen 127.0.0.1:${port}; ${location.replace("127.0.0.1:8080", gateway)} }`;
    const main = `daemon off; master_process off; pid ${folder}/pid; events {}`;
    Deno.writeTextFileSync(`${folder}/conf`, `${main} http { access_log off; ${paths.join(" ")} ${server} }`);
    return startChild(["-e", "stderr", "-c", `${folder}/conf`], {}, { program: programPath("nginx") });
  };
}

function caddy(folder, port, gateway) {
  const site = recipe("caddyfile").replace("door.example.org {", `http://:${port} {\n\tbind 127.0.0.1`)
    .replace("127.0.0.1:8080", gateway);
  Deno.writeTextFileSync(`${folder}/Caddyfile`, `{\n\tadmin off\n\tauto_https off\n}\n${site}`);
  const env = { HOME: folder, XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder };
  return startChild(["run", "--config", `${folder}/Caddyfile`], env, { program: programPath("caddy") });
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

const PASS = "proxy_pass http://127.0.0.1:8080/;";
const PROXIES = [
  ["nginx with its defaults", nginx(`location / { ${PASS} }`), "/", false],
  ["nginx with Host $host", nginx(`location /door/ { ${PASS} proxy_set_header Host $host; }`), "/door", false],
  ["nginx by the recipe", nginx(recipe("nginx")), "/door", true],
  ["Caddy by the recipe", caddy, "/door", true],
];

for (const [name, start, path, isTrusted] of PROXIES) {
  Deno.test(`behind ${name}`, { sanitizeOps: false, sanitizeResources: false }, async () => {
    await using site = await startGateway({ hosts: ["door.test"], trustedProxies: isTrusted ? ["127.0.0.1"] : [] });
    await addUser(site.home, "anna", PASSWORD, { actions: ACTIONS });
    const port = freePort();
    await using proxy = start(site.world.folder, port, new URL(site.gateway.listen({ port: 0 })).host);
    const base = `http://127.0.0.1:${port}${path.replace(/\/?$/, "/")}`;
    const answers = () => fetch(`${base}healthz`).then((reply) => reply.text()).then(Boolean, () => false);
    await Promise.race([until(answers), proxy.done.then(({ stderr }) => assert.fail(stderr))]);
    const events = readEvents(await fetch(`${base}api/events`, { headers: bearer(site.owner) }));

    // Over plain HTTP under a name, a browser sends `Origin` alone, which is the hard case.
    await using context = await browser.newContext();
    const page = await context.newPage();
    await page.goto(`http://door.test:${port}${path}#token=${site.owner}`);
    await page.getByText("Front door").first().waitFor();
    await page.getByRole("button", { name: /^Unlock/ }).first().click();
    assert.equal((await events.next(({ type }) => type === "move")).outcome, "done");
    await page.getByText("Unlocked", { exact: true }).first().waitFor();
    const post = (route, authorization) =>
      page.evaluate(
        async ([route, authorization]) => (await fetch(route, { method: "POST", headers: { authorization } })).status,
        [route, authorization],
      );
    assert.equal(await post("api/session", `Basic ${btoa(`anna:${PASSWORD}`)}`), 200);

    using client = Deno.createHttpClient({ localAddress: "127.0.0.9" });
    async function lock(headers) {
      const init = { client, method: "POST", headers: { ...bearer(site.owner), ...headers } };
      return (await (await fetch(`${base}api/locks/${FRONT}/lock`, init)).json()).code ?? "done";
    }
    assert.equal(await lock({ origin: `http://other.test:${port}` }), "cross-site");
    assert.equal(await lock({ "x-forwarded-for": "192.0.2.7" }), "done");
    const [last] = site.home.history.search({ where: ({ kind }) => kind === "move" });
    assert.equal(last.client, isTrusted ? "127.0.0.9" : "127.0.0.1");
    assert.deepEqual(site.lock.moves, ["unlock", "lock"]);
    await events.cancel();
  });
}
