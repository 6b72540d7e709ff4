// Text in a cell. An apostrophe in front keeps a spreadsheet from running it, and an import from trimming it.

const NEEDS_GUARD = /^'*[=+\-@#\s\uff1d\uff0b\uff0d\uff20]|\s$/;

export function writeCell(text: string): string {
  const guarded = NEEDS_GUARD.test(text) ? `'${text}` : text;
  return /[",;|\t\n]|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

/** Takes what is left of a cell once CSV's own quoting is undone. */
export function readCell(cell: string): string {
  if (cell.startsWith("'") && NEEDS_GUARD.test(cell.slice(1))) return cell.slice(1);
  const text = cell.trim();
  // Billing systems write ="007" to keep the zeros.
  return (/^="([^"]*)"$/.exec(text)?.[1] ?? text).normalize('NFC');
}
