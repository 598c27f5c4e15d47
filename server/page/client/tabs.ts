// The views that a caller has, and the bar that leads between them. The address's fragment names the open one.
import { fill, h, icon, setText } from "./dom.ts";
import type { View } from "./view.ts";
import { capitalised, count } from "./words.ts";

export type TabName = "doors" | "people" | "history" | "names" | "health";

const ICONS: Readonly<Record<TabName, string>> = {
  doors: "door",
  people: "people",
  history: "clock",
  names: "tag",
  health: "pulse",
};

export class Tabs {
  readonly #bar = h("nav", { "aria-label": "Views" });
  readonly #panel = h("div");
  readonly element: HTMLElement = h("div", {}, this.#bar, this.#panel);
  readonly #problems = h("span", { class: "count", role: "img", hidden: true });
  #views: ReadonlyMap<TabName, View> = new Map();
  #open: View | undefined;

  /** The first view is the one that opens by default. */
  setViews(views: ReadonlyMap<TabName, View>): void {
    this.#views = views;
    this.#bar.hidden = views.size < 2;
    const link = (name: TabName) =>
      h("a", { href: `#${name}` }, icon(ICONS[name]), capitalised(name), name === "health" && this.#problems);
    fill(this.#bar, ...[...views.keys()].map(link));
    this.followAddress();
  }

  followAddress(): void {
    const tabs = [...this.#views];
    const [name, view] = tabs.find(([name]) => location.hash === `#${name}`) ?? tabs[0] ?? [];
    for (const link of this.#bar.querySelectorAll("a")) {
      link.setAttribute("aria-current", link.hash === `#${name}` ? "page" : "false");
    }
    if (!name || !view || view === this.#open) return;
    this.#open = view;
    document.title = name === "doors" ? "Latchkey" : `${capitalised(name)} · Latchkey`;
    fill(this.#panel, view.element);
    view.refresh();
    this.#panel.querySelector<HTMLElement>("[tabindex]")?.focus({ preventScroll: true });
  }

  refresh(): void {
    this.#open?.refresh();
  }

  showProblems(problems: number | null): void {
    this.#problems.hidden = !problems;
    setText(this.#problems, String(problems ?? ""));
    this.#problems.setAttribute("aria-label", count(problems ?? 0, "problem"));
  }
}
