// What needs the owner's attention, with the cure for each.
import { fill, h, heading, icon, isolated, notice, type Tone } from "./dom.ts";
import type { Health, HealthProblem } from "./types.ts";
import { type Context, loader, type View } from "./view.ts";
import { moment } from "./words.ts";

export interface HealthView extends View {
  /** For when the gateway is lost: "All is well" must not outlive it. */
  forget(): void;
}

/** `onCount` is told how many problems there are, or null if that is not known. */
export function healthView(context: Context, onCount: (problems: number | null) => void): HealthView {
  const [failure, cards] = [notice("bad"), h("div", { "aria-live": "polite" })];
  let drawn: string | undefined;

  function problemCard({ serial, cause, cure, since }: HealthProblem): HTMLElement {
    const title = serial === null ? "The gateway" : context.doors.get(serial) ?? serial;
    const age = h("p", { class: "faint" }, `Since ${moment(since)}`);
    return card(
      "alert",
      "warn",
      title,
      h("p", {}, ...withCode(cause)),
      h("p", { class: "notice" }, ...withCode(cure)),
      age,
    );
  }

  function draw(health: Health | null): void {
    const problems = health?.problems;
    onCount(problems?.length ?? null);
    // Drawn again unchanged, the list would be read out again.
    const now = JSON.stringify([problems, [...context.doors]]);
    if (now === drawn) return;
    drawn = now;
    if (!problems) {
      fill(cards, card("query", "", "Not known", h("p", {}, "The gateway has not answered.")));
    } else if (problems.length > 0) fill(cards, ...problems.map(problemCard));
    else fill(cards, card("check", "good", "All is well", h("p", {}, "Nothing needs your attention.")));
  }

  return {
    element: h("div", { class: "narrow" }, h("div", { class: "title" }, heading("Health")), failure, cards),
    refresh: loader(() => context.api.json<Health>("GET", "api/health"), draw, failure),
    forget: () => draw(null),
  };
}

function card(symbol: string, tone: Tone, title: string, ...content: HTMLElement[]): HTMLElement {
  const badge = h("span", { class: `badge ${tone}` }, icon(symbol));
  return h(
    "div",
    { class: "card finding" },
    h("div", { class: "lead" }, badge, h("h3", {}, isolated(title))),
    ...content,
  );
}

/** The gateway puts commands between backticks. */
function withCode(text: string): (string | HTMLElement)[] {
  return text.split("`").map((part, index) => index % 2 === 0 ? part : h("code", {}, part));
}
