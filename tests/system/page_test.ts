// The gateway's page in a real Chromium, against a real listener and simulated locks.
import { DatabaseSync } from "node:sqlite";
import { ACTIONS, addUser, revokeToken } from "../../server/mod.ts";
import { bearer, FRONT, PASSWORD } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { chromiumTests } from "./support/page.ts";

const pageTest = chromiumTests(import.meta);

pageTest("a user signs in, moves the lock, stays signed in, and signs out", {}, async (t) => {
  const { site, page, card } = t;
  await addUser(site.home, "anna", PASSWORD, { actions: ACTIONS });
  await page.goto(t.url);
  await page.getByLabel("Name").fill("Anna");
  await page.getByLabel("Password or token").fill("not the password");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").getByText("The name or the password is wrong.").waitFor();
  await page.getByLabel("Password or token").fill(PASSWORD);
  await page.keyboard.press("Enter");
  await t.shows("Locked");
  assert.match(await card.locator("dl").innerText(), /Battery\s+83%\s+Signal\s+Strong/);

  await t.press("Unlock");
  await t.shows("Unlocked");
  await card.getByText("Recent history").click();
  await card.getByRole("listitem").filter({ hasText: "Unlock done" }).getByText("by anna").waitFor();
  assert.deepEqual(site.lock.moves, ["unlock"]);

  await page.reload();
  await t.shows("Unlocked");
  const stored = await page.evaluate(() => Object.values(localStorage));
  assert.match(stored.join(), /^lks_\w+$/);
  assert.deepEqual(await page.context().cookies(), []);
  await page.getByRole("button", { name: "Sign out" }).click();
  await until(async () => (await site.get("/api/locks", { as: bearer(stored[0]) })).status === 401);
  assert.equal(await page.getByRole("region").count(), 0);
});

pageTest("by keyboard alone, open asks first, and only a yes pulls the latch", {}, async (t) => {
  const { site, page } = t;
  await t.enter();
  await t.shows("Locked");
  assert.equal(page.url(), `${t.url}/`);
  const dialog = page.getByRole("dialog", { name: "Open Front door?" });
  const answer = async (...keys) => {
    await page.keyboard.press("Enter");
    await dialog.waitFor();
    for (const key of keys) await page.keyboard.press(key);
    await dialog.waitFor({ state: "hidden" });
  };
  for (let tab = 0; tab < 3; tab++) await page.keyboard.press("Tab");
  await answer("Enter");
  await answer("Tab", "Enter");
  await until(() => site.history("move").length === 1);
  await t.card.getByRole("button", { name: "Open", disabled: false }).waitFor();
  await answer("Escape");
  await t.press("Lock");
  await t.shows("Locked");
  assert.deepEqual(site.lock.moves, ["unlock", "pull", "lock"]);
});

pageTest("the card follows the lock: by hand, door, battery, jam and range", { locks: [{ door: 3 }] }, async (t) => {
  const { site, card } = t;
  await t.enter();
  await t.shows("Locked");
  site.lock.setDoor(2);
  await t.shows("Bolt out, door open");
  site.lock.turnByHand(2);
  site.lock.setBattery(9, true);
  await card.getByText("9%, charging").waitFor();
  assert.match(await card.innerText(), /Unlocked\s+Door\s+Open/);

  site.lock.faults.jam = true;
  await t.press("Lock");
  await t.shows("Jammed");
  await card.getByRole("alert").getByText("Lock failed.").waitFor();

  await site.sendAway();
  await t.shows("Not connected");
  assert.equal(await card.getByRole("button", { disabled: true }).count(), 3);
});

pageTest("a lost gateway makes the state unknown, until it is back", {}, async (t) => {
  const { site, page } = t;
  await t.enter();
  await t.shows("Locked");
  await site.restart();
  await page.getByRole("alert").getByText("The state of the locks is not known").waitFor();
  await t.shows("Unknown");
  site.lock.turnByHand(2);
  site.gateway.listen({ port: Number(new URL(t.url).port) });
  await t.shows("Unlocked");
  assert.equal(await page.locator("#lost").innerText(), "");
});

pageTest("a gateway that falls silent counts as lost", {}, async (t) => {
  await t.page.clock.install();
  await t.enter();
  await t.shows("Locked");
  await t.page.route("**/api/**", () => {});
  await t.page.clock.fastForward(13_000);
  await t.shows("Unknown");
});

pageTest("a move with no answer is not called a failure", {}, async (t) => {
  await t.enter();
  await t.shows("Locked");
  await t.page.route("**/unlock", (route) => route.abort());
  await t.press("Unlock");
  await t.card.getByRole("alert").getByText("The lock may have moved").waitFor();
});

pageTest("a full disk does not keep the door shut", {}, async (t) => {
  using stack = new DisposableStack();
  const { exec } = DatabaseSync.prototype;
  let refused = 0;
  stack.defer(() => DatabaseSync.prototype.exec = exec);
  DatabaseSync.prototype.exec = function (sql) {
    if (!/BEGIN (IMMEDIATE|EXCLUSIVE)/.test(sql)) return exec.call(this, sql);
    refused++;
    throw new Error("database or disk is full");
  };
  await t.enter();
  await t.shows("Locked");
  await t.press("Unlock");
  await t.shows("Unlocked");
  await until(() => refused > 0);
});

const MARKUP = "<img src=x onerror=alert(1)>" + "W".repeat(40);

pageTest("a name is shown as text, and fits a phone", { locks: [{ name: MARKUP }] }, async (t) => {
  await t.enter();
  await t.shows("Locked");
  assert.equal(await t.card.getByRole("heading").textContent(), MARKUP);
  await t.press("Open");
  assert.equal(await t.page.getByRole("dialog").getByRole("heading").textContent(), `Open ${MARKUP}?`);
  assert.equal(await t.page.locator("img").count(), 0);
  assert.equal(await t.page.evaluate(() => document.documentElement.scrollWidth), 360);
  const policy = (await t.site.get("/")).headers.get("content-security-policy");
  assert.match(policy, /^default-src 'none'; script-src 'sha256-[^ ]+';.*frame-ancestors 'none'/);
});

pageTest("a guest sees one lock and its own buttons, until revoked", { locks: [{}, {}] }, async (t) => {
  await t.enter(t.site.token({ actions: ["read", "open"], locks: [FRONT] }));
  await t.shows("Locked");
  assert.deepEqual(await t.page.getByRole("region").getByRole("button").allInnerTexts(), ["Open"]);
  revokeToken(t.site.home, "guest 1");
  await t.page.getByRole("heading", { name: "Sign in" }).waitFor();
  assert.equal(await t.page.getByRole("region").count(), 0);
});

pageTest("it warns before a certificate runs out", {}, async (t) => {
  await t.enter();
  await t.shows("Locked");
  assert.doesNotMatch(await t.card.innerText(), /certificate/);
  await t.page.clock.setFixedTime(Date.parse(t.site.home.find().certificateExpiresAt) - 30.5 * 3_600_000);
  await t.page.reload();
  await t.card.getByText("runs out in 30 hours").waitFor();
});

pageTest("text has WCAG's contrast of 4.5 in light and in dark", {}, async (t) => {
  await t.enter();
  const luminance = (hex) =>
    [...Uint8Array.fromHex(hex.length === 4 ? hex.replace(/\w/g, "$&$&").slice(1) : hex.slice(1))]
      .map((byte) => byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4)
      .reduce((sum, value, index) => sum + value * [0.2126, 0.7152, 0.0722][index], 0.05);
  const colour = (name) =>
    t.page.evaluate((name) => getComputedStyle(document.body).getPropertyValue(`--${name}`), name).then(luminance);
  const pairs = [["ink", "plain"], ["faint", "page"], ["faint", "card"]]
    .concat(["good", "warn", "bad"].flatMap((tone) => [[tone, "card"], [tone, `${tone}-wash`]]));
  for (const colorScheme of ["light", "dark"]) {
    await t.page.emulateMedia({ colorScheme });
    for (const pair of pairs) {
      const [text, ground] = await Promise.all(pair.map(colour));
      assert.ok((colorScheme === "dark" ? text / ground : ground / text) >= 4.5, `${pair} in ${colorScheme}`);
    }
  }
});

pageTest("another site's form cannot move the lock, though the browser knows the password", {
  hosts: ["door.test"],
}, async ({ site, url, page }) => {
  await addUser(site.home, "anna", PASSWORD, { actions: ACTIONS });
  // As a browser does once it has cached Basic credentials.
  await page.setExtraHTTPHeaders({ authorization: `Basic ${btoa(`anna:${PASSWORD}`)}` });
  const { port } = new URL(url);
  // Browsers send Sec-Fetch-Site to the first, and only Origin to the second.
  for (const host of ["127.0.0.1", "door.test"]) {
    const action = `http://${host}:${port}/api/locks/${FRONT}/open`;
    const body = `<form method="post" action="${action}"><button>Go</button></form>`;
    await page.route("http://other.test:*/", (route) => route.fulfill({ contentType: "text/html", body }));
    await page.goto(`http://other.test:${port}/`);
    const [response] = await Promise.all([page.waitForResponse(action), page.getByRole("button").click()]);
    assert.equal(response.status(), 403);
  }
  assert.deepEqual(
    site.history("refusal").map(({ by, outcome }) => `${by} ${outcome}`),
    Array(2).fill("user:anna cross-site"),
  );
  assert.deepEqual(site.lock.moves, []);
});
