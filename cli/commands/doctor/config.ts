import type { Context } from "../../command.ts";
import { readConfig } from "../../config/file.ts";
import { optionsFrom } from "../serve/options.ts";
import { mergeSettings } from "../serve/settings.ts";
import { ok, type Report } from "./finding.ts";

/** Reports on latchkey.toml, if there is one. A fault in it keeps the gateway from starting. */
export async function checkConfig(context: Context, report: Report): Promise<void> {
  const reading = readConfig(context.env);
  if (await reading.then((file) => file === undefined, () => false)) return;
  await report("settings", async () => {
    const file = (await reading)!;
    const settings = mergeSettings({}, context.env, file);
    await optionsFrom(settings, context, () => {}).catch((error) => Promise.reject(settings.explain(error)));
    return ok(`${file.path} is in order`);
  });
}
