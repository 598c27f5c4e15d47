// A guest's whole way, from the link to the end of their access, in Chromium and in Firefox.
import puppeteer from "puppeteer-core";
import { FRONT, startGateway } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { administrator } from "./support/administrator.ts";
import { audit, browserPath, laterWeekday } from "./support/browsers.ts";
import { testsInOwnNetwork } from "./support/own_network.ts";

const test = testsInOwnNetwork(import.meta);

// Both take door.test for this machine. Like a gateway on a home network, it is then no secure context.
const BROWSERS = {
  "chromium": { browser: "chrome", args: ["--no-sandbox", "--host-resolver-rules=MAP door.test 127.0.0.1"] },
  "firefox-esr": {
    browser: "firefox",
    extraPrefsFirefox: {
      "network.dns.localDomains": "door.test",
      "layout.css.prefers-color-scheme.content-override": 0,
    },
  },
};

/** A browser's page with storage of its own. */
async function newPhone(browser, faults) {
  const page = await (await browser.createBrowserContext()).newPage();
  await page.setViewport({ width: 360, height: 740 });
  page.on("pageerror", (error) => faults.push(error.message));
  const text = () => page.evaluate(() => document.body.innerText);
  return {
    page,
    text,
    async says(pattern) {
      await until(async () => pattern.test(await text())).catch(async () => assert.match(await text(), pattern));
    },
    /** A real click, even on a button that says it is disabled. */
    async press(label, within = "") {
      await (await page.waitForSelector(`xpath/${within}//button[normalize-space()="${label}"]`)).click();
    },
    moves: () =>
      page.$$eval(
        ".moves button:not([hidden])",
        (all) => all.map((b) => `${b.innerText} ${b.ariaDisabled !== "true"}`),
      ),
  };
}

for (const [program, options] of Object.entries(BROWSERS)) {
  test(`a guest's whole way in ${program}`, async () => {
    await using site = await startGateway({ locks: [{}, { name: "Cellar" }] });
    const url = site.gateway.listen({ port: 0 }).replace("127.0.0.1", "door.test") + "/";
    const owner = administrator(site);
    const rights = { locks: [FRONT], hours: `${laterWeekday()} 9-12`, timeZone: "UTC", uses: 1 };
    const { link } = await owner.send("POST", "/api/invitations", { name: "Anna", url, ...rights });
    await using stack = new AsyncDisposableStack();
    const browser = await puppeteer.launch({ executablePath: browserPath(program), timeout: 120_000, ...options });
    stack.defer(() => browser.close());
    const faults = [];
    const { page, text, says, press, moves } = await newPhone(browser, faults);
    const address = () => page.evaluate(() => location.href);

    // Opening the link, even twice, spends nothing and stores nothing.
    await page.goto(link);
    await says(
      /Welcome, Anna[^]*Front door[^]*Lock and unlock[^]*09:00-12:00[^]*1 use left/,
    );
    assert.equal(await address(), url);
    assert.equal(await page.evaluate(() => isSecureContext), false);
    await page.reload();
    await says(/Welcome, Anna/);
    await audit(page, `${program}-invitation`);
    assert.equal((await owner.person("Anna")).signedIn, false);
    assert.equal(await page.evaluate(() => localStorage.length), 0);

    // Outside her hours she sees her door, and when she may next come.
    await press("Accept the invitation");
    await says(new RegExp(`You may next come on ${laterWeekday()} .* at 09:00[^]*Front door\\s+Locked`));
    assert.doesNotMatch(await text(), /Cellar|People|Health|Battery/);
    assert.deepEqual(await moves(), ["Lock false", "Unlock false"]);
    await press("Unlock");
    await audit(page, `${program}-outside-hours`);

    // The owner lifts the hours, and the open page follows.
    await site.move("lock");
    await owner.change("Anna", { hours: null });
    await says(/You have 1 use left[^]*Locked/);
    assert.deepEqual(site.lock.moves.filter((move) => move !== "lock"), []);
    assert.deepEqual(site.history("refusal"), []);
    await audit(page, `${program}-admitted`);
    await press("Unlock");
    await says(/You have no uses left[^]*Unlocked/);
    assert.deepEqual(await moves(), ["Lock true", "Unlock false"]);
    await press("Lock");
    await says(/Front door\s+Locked/);
    await page.click("summary");
    await says(/Lock done[^]*by Anna[^]*Unlock done/);
    assert.doesNotMatch(await text(), /by owner/);
    assert.deepEqual(site.lock.moves.filter((move) => move !== "lock"), ["unlock"]);

    await press("Add to home screen");
    await says(/Open the browser's menu/);
    await audit(page, `${program}-home-screen`);
    const manifest = await page.$eval("link[rel=manifest]", ({ href }) => decodeURIComponent(href.split(/,(.*)/)[1]));
    assert.equal(JSON.parse(manifest).start_url, url);
    assert.doesNotMatch(manifest + await address(), /lkg_\w{20}/);
    await press("Done");

    // The spent link leads her to her door, and anyone else nowhere.
    await page.goto("about:blank");
    await page.goto(link);
    await says(/Front door\s+Locked/);
    const stranger = await newPhone(browser, faults);
    await stranger.page.goto(link);
    await stranger.says(/This link does not work/);
    await audit(stranger.page, `${program}-spent-link`);
    await stranger.page.close();

    await page.bringToFront();
    await owner.send("DELETE", "/api/people?id=guest:Anna");
    await says(/Your access has ended/);
    assert.doesNotMatch(await text(), /Front door/);
    await audit(page, `${program}-ended`);
    assert.deepEqual(faults, []);
  });
}
