// What an administrator does on the page. axe-core checks each view, light and dark.
import { readFileSync } from "node:fs";
import { addUser } from "../../server/mod.ts";
import { BACK, bearer, FRONT, PASSWORD } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { administrator } from "./support/administrator.ts";
import { violations } from "./support/browsers.ts";
import { chromiumTests } from "./support/page.ts";

const pageTest = chromiumTests(import.meta);
const TWO_DOORS = { locks: [{ door: 3 }, { name: "Garden door" }] };
const MARKUP = "<img src=x onerror=alert(1)>" + "W".repeat(30);

/** Signs an administrator in, and opens a view. */
async function open({ site, page, enter, shows }, view, owner = administrator(site)) {
  await enter(owner.token);
  await shows("Locked");
  await page.getByRole("link", { name: view }).click();
  await page.getByRole("heading", { name: view, exact: true }).waitFor();
  return owner;
}

const click = (within, name) => within.getByRole("button", { name, exact: true }).click();
const personCard = (page, name) => page.getByRole("listitem").filter({ has: page.getByRole("heading", { name }) });

pageTest(
  "signing in, the doors and the question before opening pass axe-core, which can fail",
  TWO_DOORS,
  async (t) => {
    await t.page.goto(t.url);
    await t.page.getByRole("heading", { name: "Sign in" }).waitFor();
    await t.audit("sign-in");
    await t.site.move("lock");
    await t.enter(administrator(t.site).token);
    await t.shows("Locked");
    await t.card.getByText("Recent history").click();
    await t.card.getByText("Lock done").waitFor();
    await t.audit("doors");
    await t.press("Open");
    await t.audit("open");
    await t.page.evaluate(() => document.querySelector("dialog").append(document.createElement("button")));
    assert.match((await violations(t.page)).join(), /button-name \(critical\)/);
  },
);

pageTest("an administrator invites a guest, and the link is theirs", TWO_DOORS, async (t) => {
  const { page } = t;
  const owner = await open(t, "People");
  await click(page, "Invite");
  const dialog = page.getByRole("dialog");
  await dialog.getByLabel("Name").fill("Anna");
  await dialog.getByLabel("All doors").uncheck();
  await dialog.getByLabel("Garden door").check();
  await t.audit("invite");
  await dialog.getByLabel("Hours").fill("whenever");
  await dialog.getByLabel("Until").fill("2099-07-01T18:30");
  await dialog.getByLabel("Uses").fill("5");
  await click(dialog, "Make the link");
  await dialog.getByRole("alert").getByText("whenever").waitFor();
  await t.audit("invite-refused");
  await dialog.getByLabel("Hours").fill("Tuesdays 9-12");
  await click(dialog, "Make the link");

  const link = await dialog.getByRole("textbox", { name: "Link" }).inputValue();
  assert.ok(link.startsWith(`${t.url}/#invite=lki_`), link);
  await until(() => dialog.getByRole("img", { name: "QR code" }).evaluate((image) => image.naturalWidth > 0));
  await click(dialog, "Copy");
  await dialog.getByText("Copied.").waitFor();
  await t.audit("link");
  const { actions, locks, hours, timeZone, expiresAt, usesLeft } = await owner.person("Anna");
  assert.deepEqual([actions.toSorted(), locks, hours, timeZone, expiresAt, usesLeft], [
    ["lock", "status", "unlock"],
    [BACK],
    "Tue 09:00-12:00",
    "Europe/Warsaw",
    "2099-07-01T16:30:00.000Z",
    5,
  ]);
  await click(dialog, "Done");
  assert.match(await personCard(page, "Anna").innerText(), /Invited[^]*Garden door[^]*5 uses left[^]*None recorded/);

  // An owner who tries the link keeps both their own sign-in and the link.
  await page.goto(link);
  await page.getByText("Someone is signed in here already").waitFor();
  await t.audit("invitation");
  await click(page, "Not now");
  await page.getByRole("link", { name: "People" }).waitFor();
  assert.equal((await owner.person("Anna")).signedIn, false);
});

pageTest("an administrator changes, signs out, invites again and revokes", TWO_DOORS, async (t) => {
  const { site, page } = t;
  const owner = administrator(site);
  const rights = { uses: 3, hours: "Mon-Sun", expiresAt: "2099-01-05T10:00", timeZone: "America/New_York" };
  const anna = bearer(await owner.admit("Anna", rights));
  await addUser(site.home, "ben", PASSWORD, { actions: ["read", "lock", "unlock"] });
  await site.get("/api/locks", { as: anna });
  await open(t, "People", owner);
  assert.match(await personCard(page, "Anna").innerText(), /Has access[^]*Last use\s+Just now/);
  await t.audit("people");

  const dialog = page.getByRole("dialog");
  await click(page, "Change: Anna");
  assert.equal(await dialog.getByLabel("Until").inputValue(), "2099-01-05T10:00");
  await t.audit("change");
  // A use that is spent while the form is open stays spent.
  await site.move("unlock", { as: anna });
  await dialog.getByLabel("Open, which").check();
  await click(dialog, "Save");
  await page.getByText("Anna's access is changed.").waitFor();
  const { actions, usesLeft, expiresAt } = await owner.person("Anna");
  assert.deepEqual([actions.includes("open"), usesLeft, expiresAt], [true, 2, "2099-01-05T15:00:00.000Z"]);

  await click(page, "Revoke: Anna");
  await click(dialog, "Cancel");
  await click(page, "Sign out: Anna");
  await click(dialog, "Sign out");
  await personCard(page, "Anna").getByText("Needs a link").waitFor();
  assert.equal((await site.get("/api/locks", { as: anna })).status, 401);
  await click(page, "New link: Anna");
  await click(dialog, "Make the link");
  await click(dialog, "Done");
  await personCard(page, "Anna").getByText("Invited").waitFor();
  await click(page, "Revoke: Anna");
  await click(dialog, "Revoke");
  await page.getByText("Anna's access is revoked.").waitFor();
  assert.equal(await owner.person("Anna"), undefined);
  assert.equal(await page.evaluate(() => document.activeElement.textContent), "Anna's access is revoked.");
});

pageTest("the form offers no more than the administrator has", TWO_DOORS, async (t) => {
  const owner = await open(
    t,
    "People",
    administrator(t.site, { actions: ["status", "unlock", "admin"], locks: [FRONT] }),
  );
  await click(t.page, "Invite");
  const offered = await t.page.getByRole("dialog").locator(".choice").allInnerTexts();
  assert.deepEqual(offered, ["Front door", "See whether it is locked", "Unlock", "Manage people"]);
  await t.page.getByLabel("Name", { exact: true }).fill("Anna");
  await t.page.keyboard.press("Enter");
  await t.page.getByRole("heading", { name: "A link for Anna" }).waitFor();
  assert.deepEqual((await owner.person("Anna")).locks, [FRONT]);
});

pageTest("each right has its views, and `admin` alone needs no door", {}, async ({ site, page, enter }) => {
  const tabs = () => page.getByRole("navigation").getByRole("link").allInnerTexts();
  await enter(site.token({ actions: ["admin"] }));
  await personCard(page, "owner").getByText("rights that you lack").waitFor();
  assert.deepEqual(await tabs(), ["People", "History", "Health"]);
  await enter(site.token({ actions: ["read"] }));
  await page.getByRole("region").waitFor();
  assert.deepEqual(await tabs(), ["Doors", "History", "Health"]);
});

pageTest("the history is filtered by door, person and day, paged and exported", TWO_DOORS, async (t) => {
  const { site, page } = t;
  for (let index = 0; index < 60; index++) {
    site.home.history.add({ serial: BACK, kind: "move", what: "lock", by: "user:ben", outcome: "done" });
  }
  const owner = administrator(site);
  const anna = bearer(await owner.admit("Anna"));
  for (const move of ["unlock", "open", "lock"]) await site.move(move, { as: anna });
  await open(t, "History", owner);
  const items = page.getByRole("listitem");
  const showsEntries = (count) => until(async () => await items.count() === count);
  await showsEntries(50);
  await page.getByLabel("Door", { exact: true }).selectOption("Garden door");
  await until(async () => await items.filter({ hasText: "Garden door · by ben" }).count() === 50);
  await click(page, "Show older");
  await showsEntries(60);

  await page.getByLabel("Door", { exact: true }).selectOption("All doors");
  await page.getByLabel("Person").fill("anna");
  await page.keyboard.press("Enter");
  await showsEntries(5);
  assert.deepEqual(await items.locator(".what").allInnerTexts(), [
    "Lock done",
    "Open refused: not allowed",
    "Unlock done",
    "Anna accepted the invitation",
    "Anna was invited",
  ]);
  await page.getByText("How long the history is kept").click();
  await t.audit("history");
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Export CSV")]);
  const csv = readFileSync(await download.path(), "utf8");
  assert.equal(download.suggestedFilename(), "latchkey-history.csv");
  assert.deepEqual([csv.trim().split("\n").length, csv.includes("user:ben")], [6, false]);

  await page.getByLabel("Day", { exact: true }).fill("2020-02-02");
  await page.getByText("Nothing was found.").waitFor();
  await page.getByLabel("Days to keep").fill("30");
  await click(page, "Save");
  await click(page.getByRole("dialog"), "Delete older");
  await page.getByText("Saved.").waitFor();
  assert.deepEqual(await owner.send("GET", "/api/settings"), { historyDays: 30 });
});

pageTest("a corrected name stands in the history, as text", TWO_DOORS, async (t) => {
  const { site, page } = t;
  for (const by of ["keypad (pin 3)", "remote (user 261)"]) {
    site.home.history.add({ serial: FRONT, kind: "event", what: "unlocked", by, outcome: null });
  }
  await open(t, "Names");
  await page.getByRole("textbox", { name: "Tedee user 261" }).first().fill(MARKUP);
  await page.keyboard.press("Enter");
  await page.getByText("Saved, for all doors.").waitFor();
  await t.audit("names");
  await page.getByRole("link", { name: "History" }).click();
  await page.getByText(`by ${MARKUP} (remote)`).waitFor();
  await page.getByText("by keypad (pin 3)").waitFor();
  assert.equal(await page.locator("img").count(), 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

pageTest("the health list gives cause and cure, and is not known without the gateway", TWO_DOORS, async (t) => {
  const { site, page } = t;
  await page.clock.install();
  await open(t, "Health");
  await page.getByText("All is well").waitFor();
  await t.audit("healthy");
  site.lock.setBattery(4);
  const { cause, cure } = await until(async () => (await site.read("/api/health")).problems[0]);
  await page.clock.fastForward(15_000);
  await until(async () => await page.locator("#lost").innerText() === "");
  await page.getByText(cure).waitFor();
  await page.getByText(cause).waitFor();
  await page.getByRole("link", { name: "Health 1 problem" }).waitFor();
  await t.audit("health");
  await site.restart();
  await page.getByRole("heading", { name: "Not known" }).waitFor();
  await page.getByRole("alert").getByText("Trying again").waitFor();
  await t.audit("lost");
});
