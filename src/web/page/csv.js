// Tables as CSV files.

/** Text that a spreadsheet does not take for a formula. @param {string | number} cell */
function quoted(cell) {
  if (typeof cell === "number") return cell.toFixed(4);
  const text = /^ *[=+\-@\t\r\n]/.test(cell) ? `'${cell}` : cell;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {string} name @param {(string | number)[][]} rows */
export function downloadCsv(name, rows) {
  // Without the byte-order mark, Excel reads a legacy code page.
  const file = new Blob(["\ufeff", ...rows.map((row) => `${row.map(quoted).join(",")}\r\n`)], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
