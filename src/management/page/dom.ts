/** An element of page.html. */
export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** A new element. Strings among its children are text, whatever they hold: the page never parses markup. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Leaves the same text alone, so that a selection lasts and a screen reader does not repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Handles a form in the page, instead of sending it. */
export function onSubmit(id: string, action: () => unknown): void {
  byId(id).addEventListener('submit', (event) => {
    event.preventDefault();
    action();
  });
}

/** Shows what an action says of itself, or why it failed. */
export async function report(output: HTMLElement, action: () => Promise<string>): Promise<void> {
  output.textContent = '';
  try {
    Object.assign(output, { textContent: await action(), className: '' });
  } catch (error) {
    Object.assign(output, { textContent: (error as Error).message, className: 'error' });
  }
  output.scrollIntoView({ block: 'nearest' });
}
