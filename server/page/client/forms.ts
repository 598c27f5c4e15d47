// The parts that forms and lists of facts are made of.
import { explain } from "./api.ts";
import { type Child, h, isolated, setEnabled, setText, uniqueId } from "./dom.ts";

export function field(label: Child, control: HTMLElement, hint?: string): HTMLElement {
  control.id = uniqueId();
  const help = hint !== undefined && h("p", { id: uniqueId(), class: "faint" }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, help);
}

export function checkbox(value: string, checked: boolean): HTMLInputElement {
  return h("input", { type: "checkbox", value, checked });
}

export function choice(box: HTMLInputElement, label: string): HTMLElement {
  return h("label", { class: "choice" }, box, isolated(label));
}

export function fieldset(legend: string, ...children: Child[]): HTMLElement {
  return h("fieldset", {}, h("legend", {}, legend), ...children);
}

export function facts(rows: readonly (readonly [term: string, value: string])[]): HTMLElement {
  return h("dl", { class: "facts" }, ...rows.flatMap(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]));
}

/** A form that runs `submit` once at a time, and tells in `failure` what it throws. */
export function form(submit: () => Promise<void>, failure: HTMLElement, ...children: Child[]): HTMLFormElement {
  let busy = false;
  function setBusy(value: boolean): void {
    busy = value;
    for (const button of element.querySelectorAll("button:not([type=button])")) setEnabled(button, !busy);
  }
  async function onsubmit(event: Event): Promise<void> {
    event.preventDefault();
    if (busy) return;
    setBusy(true);
    setText(failure, "");
    try {
      await submit();
    } catch (error) {
      setText(failure, explain(error));
      failure.scrollIntoView({ block: "nearest" });
    }
    setBusy(false);
  }
  const element = h("form", { onsubmit }, ...children);
  return element;
}
