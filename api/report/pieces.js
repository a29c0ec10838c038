// Which rows of the schedule are pieces, and how many tasks some rows stand for.
"use strict";

/**
 * For each row that is a piece: its `place` among its task's, their `count`, and whether the task `isUnfinished`.
 * Earlier releases did not number pieces. There, a row is one if its task has another row, or is left out all the same.
 */
function piecesOf({ schedule, unscheduled, summary }) {
  const pieces = new Map();
  const numbered = rowsWhere(schedule, (row) => schedule.piece[row] > 0);
  if (!numbered.length && !summary.counts.pieces) return pieces;
  const tasks = groupBy(numbered.length ? numbered : allRows(schedule), (row) => schedule.task[row]);
  const unfinished = new Set(unscheduled.task.filter((task) => tasks.has(task)));
  for (const [task, rows] of tasks) {
    const isUnfinished = unfinished.has(task);
    if (!numbered.length && rows.length === 1 && !isUnfinished) continue;
    rows.sort((one, other) => schedule.start[one] - schedule.start[other]);
    const places = rows.map((row, index) => schedule.piece[row] || index + 1);
    const count = places.reduce((one, other) => Math.max(one, other));
    rows.forEach((row, index) => pieces.set(row, { place: places[index], count, isUnfinished }));
  }
  return pieces;
}

function pieceInWords(piece) {
  if (!piece) return "";
  return piece.isUnfinished ? `${piece.place}, unfinished` : `${piece.place} of ${piece.count}`;
}

/** Counts for some rows of the schedule. A task counts once, and an unfinished one is not among the `tasks`. */
function tally(plan, rows) {
  const pieces = plan.pieces.size ? rows.filter((row) => plan.pieces.has(row)) : [];
  const tasksOf = (some) => new Set(some.map((row) => plan.schedule.task[row])).size;
  const ofFinished = pieces.filter((row) => !plan.pieces.get(row).isUnfinished);
  const split = tasksOf(ofFinished);
  return {
    tasks: rows.length - pieces.length + split,
    split,
    pieces: ofFinished.length,
    unfinished: tasksOf(pieces) - split,
  };
}

function aboutPieces({ split, pieces, unfinished }) {
  return [
    split && `Sent in pieces: ${counted(split, "task")}, with ${counted(pieces, "piece")} here.`,
    unfinished && `Begun but not finished, and so not counted: ${counted(unfinished, "task")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
