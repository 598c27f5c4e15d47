// Modal dialogs. The browser keeps the focus inside one, and gives it back afterwards.
import { button, type Child, h, uniqueId } from "./dom.ts";

export class Dialog {
  readonly #element: HTMLDialogElement;
  readonly closed: Promise<void>;

  constructor(title: readonly Child[], ...content: Child[]) {
    const id = uniqueId();
    const element = this.#element = h("dialog", { "aria-labelledby": id }, h("h2", { id }, ...title), ...content);
    const description = element.querySelector("h2 + p");
    if (description) element.setAttribute("aria-describedby", description.id = uniqueId());
    this.closed = new Promise((resolve) => element.addEventListener("close", () => resolve(element.remove())));
    document.body.append(element);
    element.showModal();
  }

  close(): void {
    this.#element.close();
  }
}

export function closeDialogs(): void {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

export function buttonRow(...buttons: Child[]): HTMLElement {
  return h("div", { class: "buttons" }, ...buttons);
}

/** Only the `yes` button gives true. The focus starts on Cancel, so that a key held down agrees to nothing. */
export async function confirm(question: readonly Child[], consequence: string, yes: string): Promise<boolean> {
  let agreed = false;
  function agree(): void {
    agreed = true;
    dialog.close();
  }
  const dialog: Dialog = new Dialog(
    question,
    h("p", {}, consequence),
    buttonRow(button("Cancel", () => dialog.close(), { autofocus: true }), button(yes, agree, { class: "primary" })),
  );
  await dialog.closed;
  return agreed;
}
