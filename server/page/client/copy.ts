import { button, h, notice, setText } from "./dom.ts";
import { field } from "./forms.ts";

/** Text to take elsewhere, with a button that copies it. */
export function copyField(label: string, text: string): HTMLElement {
  const input: HTMLInputElement = h("input", { readonly: true, value: text, onfocus: () => input.select() });
  const result = notice();
  async function copy(): Promise<void> {
    input.select();
    // A page on plain HTTP has no `navigator.clipboard`, and a frame may be refused it.
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false) ||
      document.execCommand("copy");
    setText(result, copied ? "Copied." : "This browser does not let the page copy. Select the text and copy it.");
  }
  return h("div", {}, h("div", { class: "inline" }, field(label, input), button("Copy", copy)), result);
}
