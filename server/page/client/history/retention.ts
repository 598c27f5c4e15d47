// For how long the history is kept.
import type { Api } from "../api.ts";
import { confirm } from "../dialog.ts";
import { h, notice, setText } from "../dom.ts";
import { field, form } from "../forms.ts";
import { loader, type View } from "../view.ts";
import { count } from "../words.ts";

interface Settings {
  readonly historyDays: number | null;
}

export function retentionSetting(api: Api): View {
  const days = h("input", { type: "number", min: "1", max: "3650", placeholder: "No limit" });
  const [failure, saved] = [notice("bad"), notice("good")];

  async function save(): Promise<void> {
    setText(saved, "");
    const historyDays = days.value === "" ? null : days.valueAsNumber;
    if (historyDays !== null) {
      const consequence = "Older entries are deleted for good. Export them first if you want a copy.";
      if (!await confirm([`Keep only ${count(historyDays, "day")}?`], consequence, "Delete older")) return;
    }
    await api.request("PATCH", "api/settings", { body: { historyDays } });
    setText(saved, "Saved.");
  }

  const row = h("div", { class: "inline", hidden: true }, field("Days to keep", days), h("button", {}, "Save"));
  function draw(settings: Settings | null): void {
    row.hidden = !settings;
    days.value = String(settings?.historyDays ?? "");
  }

  const summary = h("summary", {}, "How long the history is kept");
  return {
    element: h("details", { class: "card" }, summary, form(save, failure, row, failure, saved)),
    refresh: loader(() => api.json<Settings>("GET", "api/settings"), draw, failure),
  };
}
