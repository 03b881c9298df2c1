/** All text reaches the page through these, as text nodes and never as markup. */
export type Content = Node | string | number | boolean | undefined | null;

const SHOWN_ROWS = 500;

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

function shown(content: Content): Node | string {
  if (typeof content !== "number") return content instanceof Node ? content : String(content ?? "");
  const size = Math.abs(content);
  return size > 0 && size < 1e-4 ? content.toExponential(2) : String(Number(content.toPrecision(9)));
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: Content[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.map(shown));
  return made;
}

export function button(label: string, onclick: () => void): HTMLButtonElement {
  return element("button", { type: "button", onclick }, label);
}

/** Nothing, if there are no rows. */
export function table(
  title: string,
  heading: readonly string[],
  rows: readonly (readonly Content[])[] = [],
): Node | string {
  if (rows.length === 0) return "";
  const caption = rows.length > SHOWN_ROWS ? `${title} (the first ${SHOWN_ROWS} of ${rows.length})` : title;
  const head = element("thead", {}, element("tr", {}, ...heading.map((name) => element("th", { scope: "col" }, name))));
  const body = element(
    "tbody",
    {},
    ...rows.slice(0, SHOWN_ROWS).map((row) => element("tr", {}, ...row.map((cell) => element("td", {}, cell)))),
  );
  return element("div", { className: "table" }, element("table", {}, element("caption", {}, caption), head, body));
}
