// The real command line signs in through a real Chromium, and several processes share one sign-in.
import { existsSync } from "node:fs";
import { chromium } from "playwright-core";
import { signedIn } from "../cloud/support.ts";
import { assert } from "../support/assert.ts";
import { freePort, WITHOUT_KEY } from "../support/login.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

let browser;

Deno.test.beforeAll(async () => {
  const executablePath = Deno.env.get("PATH").split(":").map((folder) => `${folder}/chromium`).find(existsSync);
  assert.ok(executablePath, "These tests need `chromium` on PATH. Install Debian's chromium package.");
  // No other name resolves, so the browser reaches nothing beyond loopback.
  const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"];
  browser = await chromium.launch({ executablePath, args });
});
Deno.test.afterAll(() => browser?.close());

/** Runs `login` with a BROWSER that hands its address to Chromium, and gives what the page and the command say. */
async function signIn(world, mode, heading) {
  const [opener, opened] = [`${world.folder}/opener`, `${world.folder}/opened`];
  await Deno.writeTextFile(opener, `#!/bin/sh\nprintf %s "$1" > "$0.part" && mv "$0.part" "${opened}"\n`, {
    mode: 0o700,
  });
  const redirectUri = `http://localhost:${await freePort()}/callback`;
  const args = ["login", "--client-id", "app", "--redirect-uri", redirectUri, "--response-mode", mode];
  const login = await world.spawn(args, { env: { ...WITHOUT_KEY, BROWSER: opener } });
  await until(() => existsSync(opened));

  await using page = await browser.newPage();
  await page.goto(await Deno.readTextFile(opened), { waitUntil: "commit" });
  await page.getByRole("heading", { name: heading }).waitFor();
  return { ...await login.done, address: page.url(), redirectUri };
}

for (const mode of ["query", "form_post", "fragment"]) {
  Deno.test(`signs in with response mode ${mode}`, async () => {
    await using world = await createWorld({ enrol: false });
    const { code, stdout, stderr, address, redirectUri } = await signIn(world, mode, "Signed in");
    assert.equal(code, 0, stderr);
    assert.match(stdout, /Signed in as owner@example\.com/);
    assert.equal(address === redirectUri, mode !== "query");
    assert.equal((await world.cli(["setup"], { env: WITHOUT_KEY })).code, 0);
  });

  Deno.test(`is denied with response mode ${mode}`, async () => {
    await using world = await createWorld({ enrol: false });
    world.cloud.faults.signInError = "access_denied";
    const { code, stderr } = await signIn(world, mode, "Sign-in denied");
    assert.notEqual(code, 0);
    assert.match(stderr, /was denied/);
  });
}

Deno.test("three processes that are refused at once refresh once", async () => {
  await using world = await createWorld({ enrol: false });
  await world.home.tokens.save((await signedIn(world.cloud)).load());
  world.cloud.revokeTokens("access");
  const count = (path) => world.cloud.requests.filter((request) => request.path === path).length;
  world.cloud.faults.intercept = async ({ path }) => {
    if (path === "/oauth/token") await until(() => count("/my/device/details") >= 3);
  };
  const children = await Promise.all([1, 2, 3].map(() => world.spawn(["cloud", "devices"], { env: WITHOUT_KEY })));
  for (const { code, stderr } of await Promise.all(children.map(({ done }) => done))) assert.equal(code, 0, stderr);
  assert.equal(count("/oauth/token"), 2);
});

Deno.test("Ctrl-C in mid-refresh does not lose the sign-in", async () => {
  await using world = await createWorld({ enrol: false });
  await world.home.tokens.save((await signedIn(world.cloud)).load());
  world.cloud.revokeTokens("access");
  const child = await world.spawn(["cloud", "devices"], { env: WITHOUT_KEY });
  world.cloud.faults.intercept = async () => {
    if (world.cloud.requests.at(-1).path !== "/oauth/token") return;
    child.kill("SIGINT");
    await new Promise((resolve) => setTimeout(resolve, 300));
  };
  await child.done;
  world.cloud.faults = {};
  const { code, stderr } = await world.cli(["cloud", "devices"], { env: WITHOUT_KEY });
  assert.equal(code, 0, stderr);
});
