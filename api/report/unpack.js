// Reads the tables of packing.py. A table is an array for each column, and a `length`.
"use strict";

async function unpack({ columns, ...table }) {
  for (const [name, { texts, bytes, least }] of Object.entries(columns)) {
    const numbers = bytes && numbersOf(await inflate(bytes), least, table.length);
    const names = texts && new TextDecoder("utf-8", { ignoreBOM: true }).decode(await inflate(texts)).split("\0");
    table[name] = names && numbers ? allRows(table, (row) => names[numbers[row]]) : (names ?? numbers);
  }
  return table;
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
