// Builds the document. Text only ever becomes text nodes, and the page's policy refuses markup from strings.

export type Child = Node | string | false | null | undefined;
export type Tone = "good" | "warn" | "bad" | "";

/** Attributes, and listeners as `onclick`. False and undefined leave an attribute out. */
type Attributes = Readonly<
  Record<string, string | boolean | undefined | ((event: Event) => unknown)>
>;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice("on".length), value);
    } else if (value !== false && value !== undefined) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  fill(element, ...children);
  return element;
}

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

/** An element of index.html. */
export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}.`);
  return element;
}

/** One of the symbols in index.html. */
export function icon(name: string): SVGElement {
  const create = (tag: string) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const [svg, use] = [create("svg"), create("use")];
  svg.setAttribute("aria-hidden", "true");
  use.setAttribute("href", `#icon-${name}`);
  svg.append(use);
  return svg;
}

export function button(label: string, onclick: () => unknown, attributes: Attributes = {}): HTMLButtonElement {
  return h("button", { type: "button", onclick, ...attributes }, label);
}

/** Takes no room while it is empty. A screen reader says what is put in it. */
export function notice(tone: Tone = ""): HTMLElement {
  return h("p", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" });
}

/** A view's heading, which can take the focus when the view opens. */
export function heading(...children: Child[]): HTMLElement {
  return h("h2", { tabindex: "-1" }, ...children);
}

/** Someone's own text, which keeps its writing direction to itself. */
export function isolated(text: string): HTMLElement {
  return h("bdi", {}, text);
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function setTone(element: Element, tone: Tone): void {
  for (const name of ["good", "warn", "bad"]) element.classList.toggle(name, name === tone);
}

/** Not `disabled`, which would throw the keyboard's focus away. */
export function setEnabled(element: Element, enabled: boolean): void {
  element.setAttribute("aria-disabled", String(!enabled));
}

let lastId = 0;

export function uniqueId(): string {
  return `id-${++lastId}`;
}
