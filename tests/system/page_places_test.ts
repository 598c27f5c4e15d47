// The page where it is not simply open in a tab: under a path, on a home screen, and on a bad connection.
import { bearer } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { administrator } from "./support/administrator.ts";
import { chromiumTests } from "./support/page.ts";

const pageTest = chromiumTests(import.meta);

/** Serves on loopback until the result is disposed of, open streams or not. */
function serve({ ports }, handler) {
  const stop = new AbortController();
  const { addr: { port } } = Deno.serve(
    { hostname: "127.0.0.1", port: 0, signal: stop.signal, onListen() {} },
    handler,
  );
  ports.add(String(port));
  return { port, [Symbol.dispose]: () => stop.abort() };
}

pageTest("under a path, every request and the invitation's link stay under it", {}, async (t) => {
  const strays = [];
  using proxy = serve(t, (request) => {
    const url = new URL(request.url);
    if (!/^\/my\/door(\/|$)/.test(url.pathname)) {
      return new Response(String(strays.push(url.pathname)), { status: 404 });
    }
    url.pathname = url.pathname.slice("/my/door".length);
    return t.site.gateway.app.fetch(new Request(url, request), { client: "192.0.2.1" });
  });
  const address = `http://door.test:${proxy.port}/my/door`;
  await t.page.goto(`${address}#token=${administrator(t.site).token}`);
  await t.shows("Locked");
  await t.press("Unlock");
  await t.shows("Unlocked");
  await t.page.getByRole("link", { name: "People" }).click();
  await t.page.getByRole("button", { name: "Invite" }).click();
  await t.page.getByLabel("Name", { exact: true }).fill("Anna");
  await t.page.keyboard.press("Enter");
  const link = await t.page.getByRole("textbox", { name: "Link" }).inputValue();
  assert.ok(link.startsWith(`${address}/#invite=`), link);
  // On plain HTTP there is no clipboard API.
  await t.page.getByRole("button", { name: "Copy" }).click();
  await t.page.getByText("Copied.").waitFor();
  assert.deepEqual(strays, []);
});

pageTest("Chromium takes the manifest, and finds the page fit to install", {}, async (t) => {
  await t.enter();
  await t.shows("Locked");
  const devTools = await t.page.context().newCDPSession(t.page);
  const { errors, manifest } = await devTools.send("Page.getAppManifest");
  assert.deepEqual([errors, manifest.startUrl, manifest.display], [[], `${t.url}/`, "kStandalone"]);
  const { installabilityErrors } = await devTools.send("Page.getInstallabilityErrors");
  // A test's browser context is a private one.
  assert.deepEqual(installabilityErrors.filter(({ errorId }) => errorId !== "in-incognito"), []);
});

pageTest("on an iPhone the guest's key travels in the address, to an app with storage of its own", {}, async (t) => {
  const { page } = t;
  const token = await administrator(t.site).admit("Anna");
  await page.addInitScript(() => navigator.standalone = false);
  await t.enter(token);
  await page.getByRole("button", { name: "Add to home screen" }).click();
  await page.getByText("Share button").waitFor();
  const start = await page.evaluate(() => location.href);
  assert.equal(await page.locator("link[rel=manifest]").count(), 0);
  await t.audit("iphone");
  await page.getByRole("button", { name: "Done" }).click();
  await until(() => page.url() === `${t.url}/`);

  await page.evaluate(() => localStorage.clear());
  await page.goto("about:blank");
  await page.goto(start);
  await t.shows("Locked");
  assert.deepEqual(await page.evaluate(() => Object.values(localStorage)), [token]);
});

pageTest("an app that starts from a replaced key takes a new link, and keeps to it", {}, async (t) => {
  const { site, page } = t;
  const owner = administrator(site);
  const old = await owner.admit("Anna");
  await owner.send("POST", "/api/people/sign-out?id=guest:Anna");
  const { link } = await owner.send("POST", "/api/people/invitation?id=guest:Anna", { url: t.url });
  await t.enter(old);
  await page.getByRole("button", { name: "Use a new link" }).click();
  await page.getByLabel("Password or token").fill(link);
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Accept the invitation" }).click();
  await t.shows("Locked");
  await page.goto("about:blank");
  await t.enter(old);
  await t.shows("Locked");

  const [token] = await page.evaluate(() => Object.values(localStorage));
  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByRole("dialog").getByRole("button", { name: "Sign out" }).click();
  await until(async () => (await site.get("/api/locks", { as: bearer(token) })).status === 401);
});

pageTest("the buttons wake by themselves when a guest's time begins", {}, async (t) => {
  const owner = administrator(t.site);
  await t.enter(await owner.admit("Anna"));
  await t.shows("Locked");
  await owner.change("Anna", { startsAt: new Date(Date.now() + 5_000).toISOString(), uses: 2 });
  await t.page.getByText("You have 2 uses left").waitFor();
  await t.card.getByRole("button", { name: "Unlock", disabled: false }).waitFor();
});

pageTest("a move is sent once, however it is pressed and whatever comes back", {}, async (t) => {
  const { page, card } = t;
  const sent = [];
  await page.route("**/unlock", (route) => void sent.push(route));
  await t.enter();
  await t.shows("Locked");
  const unlock = card.getByRole("button", { name: "Unlock" });
  await unlock.dblclick();
  for (const view of ["History", "Doors"]) await page.getByRole("link", { name: view }).click();
  await unlock.click({ force: true });
  await sent[0].fulfill({ status: 504, body: "A proxy gave up." });
  await card.getByText("No answer came from the gateway").waitFor();
  assert.equal(sent.length, 1);

  await unlock.click();
  const json = { code: "outcome-unknown", detail: "The link broke." };
  await (await until(() => sent[1])).fulfill({ status: 502, contentType: "application/problem+json", json });
  await card.getByText("The outcome is not known. The lock may have moved").waitFor();
  assert.equal(new Set(sent.map((route) => route.request().headers()["idempotency-key"])).size, 2);
});

pageTest("a yes to a question that has outlived the connection sends nothing", {}, async (t) => {
  await t.enter();
  await t.shows("Locked");
  await t.press("Open");
  await t.site.sendAway();
  await t.page.locator(".state").getByText("Not connected").waitFor();
  await t.page.getByRole("button", { name: "Open the door" }).click();
  await t.card.getByText("Nothing was sent.").waitFor();
  assert.deepEqual(t.site.history("move"), []);
});

pageTest("after a sleep, which stops the timers, the state is unknown until it is heard again", {}, async (t) => {
  await t.page.clock.install();
  await t.enter();
  await t.shows("Locked");
  await t.page.route("**/api/**", () => {});
  await t.page.clock.setSystemTime(Date.now() + 3_600_000);
  await t.shows("Unknown");
});
