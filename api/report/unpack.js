// Reads the tables of packing.py. A table is an array for each column, and a `length`.
"use strict";

async function unpack({ columns, userColumns = [], ...table }) {
  for (const [name, column] of Object.entries(columns)) table[name] = await cellsOf(column, table);
  table.userColumns = [];
  for (const [header, column] of userColumns) table.userColumns.push([header, await cellsOf(column, table)]);
  return table;
}

async function cellsOf({ texts, bytes, least }, table) {
  const numbers = bytes && numbersOf(await inflate(bytes), least, table.length);
  const names = texts && new TextDecoder("utf-8", { ignoreBOM: true }).decode(await inflate(texts)).split("\0");
  return names && numbers ? allRows(table, (row) => names[numbers[row]]) : (names ?? numbers);
}

async function inflate(base64) {
  const bytes = Uint8Array.fromBase64?.(base64) ?? Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function numbersOf(bytes, least, length) {
  const numbers = new Float64Array(length).fill(least ?? 0);
  const raw = new Uint8Array(numbers.buffer);
  for (let rank = 0, at = 0; at < bytes.length; rank++) {
    const worth = 256 ** rank;
    if (least === null) for (let row = 0; row < length; row++) raw[8 * row + rank] = bytes[at++];
    else for (let row = 0; row < length; row++) numbers[row] += worth * bytes[at++];
  }
  return numbers;
}
