import { h, heading, icon } from "../dom.ts";

/** Says why someone cannot get in, with the buttons that lead on. */
export function deadEnd(title: string, explanation: string, ...ways: HTMLElement[]): HTMLElement {
  for (const way of ways) way.classList.add("wide");
  const badge = h("span", { class: "badge warn" }, icon("alert"));
  return h("div", { class: "card entry" }, badge, heading(title), h("p", {}, explanation), ...ways);
}
