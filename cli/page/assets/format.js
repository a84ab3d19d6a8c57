// How figures are spelt, and how elements are made. Text goes in only as text nodes, and never as markup.

/** A watermark past this means that the input has ended. */
const LAST_DATE = 8.64e15;

export const count = (number) => Math.round(number).toLocaleString("en");

export function size(bytes) {
  const power = [1, 2, 3, 4].findLast((own) => bytes >= 999.5 * 1024 ** (own - 1));
  return power ? `${(bytes / 1024 ** power).toPrecision(3)} ${" kMGT"[power]}B` : `${count(bytes)} B`;
}

export function moment(millis) {
  if (millis > LAST_DATE) return "the end";
  return millis < -LAST_DATE
    ? "none"
    : `${new Date(millis).toISOString().replace("T", " ").slice(0, -5)} UTC`;
}

export function duration(millis) {
  if (millis < 60_000) return `${(millis / 1000).toFixed(1)} s`;
  return millis < 3_600_000 ? `${count(millis / 60_000)} min` : `${(millis / 3_600_000).toFixed(1)} h`;
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children.filter(Boolean));
  return made;
}

/** Changes only what differs, so that a click or a selection of text outlives a refresh. */
export function fill(parent, given) {
  const wanted = given.filter(Boolean);
  for (const [index, fresh] of wanted.entries()) {
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (old.isEqualNode(fresh)) continue;
    else if (old instanceof Text || !old.cloneNode().isEqualNode(fresh.cloneNode())) old.replaceWith(fresh);
    else fill(old, [...fresh.childNodes]);
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}
