// What the page's tests need of any browser, whether Playwright or Puppeteer drives it.
import { existsSync } from "node:fs";
import axe from "axe-core";
import { assert } from "../../support/assert.ts";

/** Debian's package has the program's name. */
export function browserPath(program) {
  const path = Deno.env.get("PATH").split(":").map((folder) => `${folder}/${program}`).find(existsSync);
  assert.ok(path, `These tests need \`${program}\` on PATH. Install Debian's ${program} package.`);
  return path;
}

/** Every rule that axe-core finds broken, however slightly. */
export async function violations(page) {
  if (!await page.evaluate(() => "axe" in globalThis)) {
    await page.evaluate(`${axe.source}; undefined`);
  }
  return await page.evaluate(async () => {
    const { violations } = await axe.run({ resultTypes: ["violations"] });
    return violations.map(({ id, impact, nodes }) => `${id} (${impact}): ${nodes.map(({ html }) => html).join(" ")}`);
  });
}

/** Checks the view that is open. With $SCREENSHOTS set to a folder, it leaves a picture there. */
export async function audit(page, name) {
  const folder = Deno.env.get("SCREENSHOTS");
  if (folder) {
    await Deno.writeFile(`${folder}/${name}.png`, await page.screenshot({ fullPage: true }));
  }
  assert.deepEqual(await violations(page), [], name);
  const tooWide = await page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll("dialog")].some((box) => box.scrollWidth > box.clientWidth)
  );
  assert.ok(!tooWide, `${name} scrolls sideways`);
}

/** A day of the week that is neither today nor tomorrow in any time zone. */
export function laterWeekday() {
  return new Date(Date.now() + 3 * 86_400_000).toLocaleDateString("en", { weekday: "long", timeZone: "UTC" });
}
